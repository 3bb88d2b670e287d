package shop;

/** Axis2 makes one for each session. */
public final class Basket {
    private int items;

    public int add(int count) {
        items += count;
        return items;
    }
}
