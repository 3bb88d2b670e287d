package garage;

import jakarta.jws.WebParam;
import jakarta.jws.WebResult;
import jakarta.jws.WebService;
import jakarta.jws.soap.SOAPBinding;

/** Bare document/literal. No element is named like its operation. */
@WebService(serviceName = "Tolls", targetNamespace = "urn:tolls")
@SOAPBinding(parameterStyle = SOAPBinding.ParameterStyle.BARE)
public class Tolls {
    @WebResult(name = "receipt")
    public Model.Job pay(@WebParam(name = "bill") Model.Job bill) { return bill; }

    @WebResult(name = "doubled")
    public int twice(@WebParam(name = "amount") int amount) { return 2 * amount; }
}
