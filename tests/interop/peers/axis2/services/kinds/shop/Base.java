package shop;

/** Axis2 lists an inherited method as an operation, and then fails to call it. */
public class Base {
    public String inherited() {
        return "base";
    }
}
