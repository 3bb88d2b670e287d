package fleet;

/** A signature names this subclass, so the WSDL declares it. */
public class Truck extends Vehicle {
    private int axles;

    public int getAxles() { return axles; }
    public void setAxles(int axles) { this.axles = axles; }
}
