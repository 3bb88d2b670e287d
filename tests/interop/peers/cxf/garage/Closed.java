package garage;

import jakarta.xml.ws.WebFault;

@WebFault(name = "closed")
public class Closed extends Exception {
    private static final long serialVersionUID = 1;
    private final transient Model.Closure closure;

    public Closed(String message, Model.Closure closure) {
        super(message);
        this.closure = closure;
    }

    public Model.Closure getFaultInfo() { return closure; }
}
