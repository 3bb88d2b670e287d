package garage;

import jakarta.jws.WebParam;
import jakarta.jws.WebService;
import jakarta.jws.soap.SOAPBinding;
import jakarta.xml.ws.Holder;

/** This namespace differs from the service's, so CXF serves a WSDL that imports another. */
@WebService(targetNamespace = "urn:rates:port")
@SOAPBinding(style = SOAPBinding.Style.RPC)
public interface RatesPort {
    Model.Money total(
            @WebParam(name = "rate") Model.Money rate,
            @WebParam(name = "hours") int hours,
            @WebParam(name = "urgency") Model.Urgency urgency);

    String join(@WebParam(name = "left") String left, @WebParam(name = "right") String right);

    void divide(
            @WebParam(name = "dividend") int dividend,
            @WebParam(name = "divisor") int divisor,
            @WebParam(name = "quotient", mode = WebParam.Mode.OUT) Holder<Integer> quotient,
            @WebParam(name = "remainder", mode = WebParam.Mode.OUT) Holder<Integer> remainder);

    boolean open();
}
