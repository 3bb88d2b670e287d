package shop;

/** A service whose class is in a jar of WEB-INF/lib. */
public final class Library {
    public String lend(String title) {
        return "lent " + title;
    }
}
