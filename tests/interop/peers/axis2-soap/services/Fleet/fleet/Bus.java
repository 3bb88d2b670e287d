package fleet;

/** The WSDL declares the plate twice, because its getter is overridden. */
public class Bus extends Vehicle {
    private int seats;

    public int getSeats() { return seats; }
    public void setSeats(int seats) { this.seats = seats; }

    @Override
    public String getPlate() { return super.getPlate(); }
}
