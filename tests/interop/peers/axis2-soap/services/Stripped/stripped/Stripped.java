package stripped;

public class Stripped {
    public String route(String from, String via, String to) { return from + "|" + via + "|" + to; }
}
