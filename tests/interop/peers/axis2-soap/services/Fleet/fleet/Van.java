package fleet;

/** No signature names this subclass, so the WSDL lacks it. */
public class Van extends Vehicle {
    private int doors;

    public int getDoors() { return doors; }
    public void setDoors(int doors) { this.doors = doors; }
}
