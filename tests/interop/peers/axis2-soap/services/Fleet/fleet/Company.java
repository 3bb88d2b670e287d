package fleet;

public class Company {
    public String inherited(String name) { return "inherited " + name; }
}
