package fleet;

public class Vehicle {
    private String plate;

    public String getPlate() { return plate; }
    public void setPlate(String plate) { this.plate = plate; }
}
