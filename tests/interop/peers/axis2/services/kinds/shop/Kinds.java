package shop;

import java.math.BigDecimal;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.axis2.AxisFault;
import org.apache.axis2.context.ServiceContext;
import shop.model.Order;
import shop.model.Page;

/** An operation for each kind of argument and reply, and methods that should be none. */
public final class Kinds extends Base {
    private static final AtomicInteger PINGS = new AtomicInteger();
    private String password = "hunter2";

    public String text(String value) { return value; }
    public int integer(int value) { return value; }
    public long big(long value) { return value; }
    public double real(double value) { return value; }
    public boolean flag(boolean value) { return value; }
    public char letter(char value) { return value; }
    public byte[] bytes(byte[] value) { return value; }
    public String[][] grid(String[][] value) { return value; }
    public List<String> list(List<String> value) { return value; }
    public Map<String, String> map(Map<String, String> value) { return value; }
    public Object anything(Object value) { return value; }
    public Date date(Date value) { return value; }
    public BigDecimal decimal(BigDecimal value) { return value; }
    public Order.State state(Order.State value) { return value; }
    public Order order(Order value) { return value; }
    public Page<Order> page(Order value) { return new Page<>(List.of(value)); }
    public String several(String text, int times, boolean loud) {
        return (loud ? text + "!" : text).repeat(times);
    }
    public static String _static() { return "static"; }
    public String getStatus() { return "up"; }
    public double divide(double a, double b) { return a / b; }
    public String nothing() { return null; }

    public void ping(int times) { PINGS.addAndGet(times); }
    public int pings() { return PINGS.getAndSet(0); }
    public void pingOrThrow() throws AxisFault { PINGS.addAndGet(0); }
    public void pingAndFail() { throw new IllegalStateException("unheard"); }
    public String fail(String text) throws AxisFault { throw new AxisFault(text); }

    public String getPassword() { return password; }
    public void setPassword(String password) { this.password = password; }
    public String excluded() { return hidden(); }
    public void init(ServiceContext context) { password = "hunter3"; }
    private String hidden() { return password; }
    @Override public String toString() { return password; }
}
