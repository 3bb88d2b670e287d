package garage;

import jakarta.jws.WebService;
import jakarta.xml.ws.Holder;
import java.math.BigDecimal;

@WebService(serviceName = "Rates", targetNamespace = "urn:rates", endpointInterface = "garage.RatesPort")
public class Rates implements RatesPort {
    @Override
    public Model.Money total(Model.Money rate, int hours, Model.Urgency urgency) {
        var billed = urgency == Model.Urgency.RIGHT_NOW ? 2 * hours : hours;
        rate.amount = rate.amount.multiply(BigDecimal.valueOf(billed));
        return rate;
    }

    @Override
    public String join(String left, String right) { return left + "|" + right; }

    @Override
    public void divide(int dividend, int divisor, Holder<Integer> quotient, Holder<Integer> remainder) {
        quotient.value = dividend / divisor;
        remainder.value = dividend % divisor;
    }

    @Override
    public boolean open() { return true; }
}
