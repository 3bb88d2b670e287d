package fleet;

public class Overloaded extends Exception {
    private static final long serialVersionUID = 1;
    private int excess;
    private String plate;

    public Overloaded() { super("too heavy: <3 t> & more"); }

    public int getExcess() { return excess; }
    public void setExcess(int excess) { this.excess = excess; }
    public String getPlate() { return plate; }
    public void setPlate(String plate) { this.plate = plate; }
}
