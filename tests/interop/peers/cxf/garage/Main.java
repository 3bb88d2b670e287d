package garage;

import jakarta.xml.ws.Endpoint;
import jakarta.xml.ws.soap.SOAPBinding;

/** Serves JAX-WS services with CXF on loopback. The argument is the address of their folder. */
public final class Main {
    public static void main(String[] arguments) {
        var base = arguments[0];
        Endpoint.publish(base + "/Garage", new Garage());
        Endpoint.create(SOAPBinding.SOAP12HTTP_BINDING, new Garage()).publish(base + "/Garage12");
        Endpoint.publish(base + "/Tolls", new Tolls());
        Endpoint.publish(base + "/Rates", new Rates());
        System.out.println("Published");
    }
}
