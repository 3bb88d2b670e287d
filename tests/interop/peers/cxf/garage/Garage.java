package garage;

import jakarta.jws.Oneway;
import jakarta.jws.WebParam;
import jakarta.jws.WebService;
import jakarta.xml.ws.Holder;
import java.util.List;
import org.apache.cxf.interceptor.Fault;

/** Wrapped document/literal. CXF refuses an element that is unknown or wrongly qualified. */
@WebService(serviceName = "Garage", targetNamespace = "urn:garage")
public class Garage {
    public Model.Job echoJob(@WebParam(name = "job") Model.Job job) { return job; }
    public Model.Money echoMoney(@WebParam(name = "money") Model.Money money) { return money; }
    public Model.Part echoPart(@WebParam(name = "part") Model.Part part) { return part; }
    public Model.Payment echoPayment(@WebParam(name = "payment") Model.Payment payment) { return payment; }
    public Model.Urgency echoUrgency(@WebParam(name = "urgency") Model.Urgency urgency) { return urgency; }
    public String echoString(@WebParam(name = "value") String value) { return value; }
    public double echoDouble(@WebParam(name = "value") double value) { return value; }
    public byte[] echoBytes(@WebParam(name = "value") byte[] value) { return value; }
    public List<Long> echoLongs(@WebParam(name = "values") List<Long> values) { return values; }

    /** CXF declares this as unsignedShort too, but unlike Axis2 it means a number. */
    public char echoChar(@WebParam(name = "value") char value) { return value; }

    public void split(
            @WebParam(name = "text") String text,
            @WebParam(name = "head", mode = WebParam.Mode.OUT) Holder<String> head,
            @WebParam(name = "rest", mode = WebParam.Mode.OUT) Holder<Integer> rest) {
        head.value = text.substring(0, 1);
        rest.value = text.length() - 1;
    }

    public void sweep() {}

    @Oneway
    public void ring(@WebParam(name = "times") int times) {}

    public String book(@WebParam(name = "day") String day) throws Closed {
        var closure = new Model.Closure();
        closure.days = 2;
        closure.reason = "<holiday>";
        throw new Closed("closed on " + day, closure);
    }

    public String refuse(@WebParam(name = "text") String text) {
        throw new Fault(new IllegalArgumentException(text), Fault.FAULT_CODE_CLIENT);
    }

    public String crash(@WebParam(name = "text") String text) { throw new IllegalStateException(text); }

    public String signed(@WebParam(name = "signature", header = true) String signature) { return signature; }
}
