package fleet;

public class Stop {
    private String name;
    private Stop next;

    public String getName() { return name; }
    public void setName(String name) { this.name = name; }
    public Stop getNext() { return next; }
    public void setNext(Stop next) { this.next = next; }
}
