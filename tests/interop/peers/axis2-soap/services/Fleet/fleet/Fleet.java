package fleet;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Calendar;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

public class Fleet extends Company {
    private static volatile String depot;

    public String route(String from, String via, String to) { return from + "|" + via + "|" + to; }
    public String version() { return "1.0"; }
    public String nothing() { return null; }

    public String echoString(String value) { return value; }
    public boolean echoBoolean(boolean value) { return value; }
    public byte echoByte(byte value) { return value; }
    public short echoShort(short value) { return value; }
    public int echoInt(int value) { return value; }
    public long echoLong(long value) { return value; }
    public float echoFloat(float value) { return value; }
    public double echoDouble(double value) { return value; }
    public char echoChar(char value) { return value; }
    public Boolean boxedBoolean(Boolean value) { return value; }
    public Byte boxedByte(Byte value) { return value; }
    public Short boxedShort(Short value) { return value; }
    public Integer boxedInt(Integer value) { return value; }
    public Long boxedLong(Long value) { return value; }
    public Float boxedFloat(Float value) { return value; }
    public Double boxedDouble(Double value) { return value; }
    public BigDecimal echoDecimal(BigDecimal value) { return value; }
    public BigInteger echoBigInteger(BigInteger value) { return value; }
    public double divide(double dividend, double divisor) { return dividend / divisor; }
    public Date echoDate(Date value) { return value; }
    public Calendar echoCalendar(Calendar value) { return value; }
    public Fuel echoFuel(Fuel value) { return value; }
    public byte[] echoBytes(byte[] value) { return value; }

    public String[] echoStrings(String[] values) { return values; }
    public int[] echoInts(int[] values) { return values; }
    public List<String> echoList(List<String> values) { return values; }
    public List<Parcel> echoParcels(List<Parcel> values) { return values; }
    public int[][] echoGrid(int[][] rows) { return rows; }
    public String[] nullArray() { return null; }
    public String[] emptyArray() { return new String[0]; }
    public String[] gaps() { return new String[] {"a", null, "c"}; }
    public Map<String, Integer> echoCounts(Map<String, Integer> counts) { return counts; }
    public Map<String, Parcel> echoShelves(Map<String, Parcel> shelves) { return shelves; }
    public Map<Integer, String> echoBays(Map<Integer, String> bays) { return bays; }

    public Map<String, String> vacancies() {
        var drivers = new TreeMap<String, String>();
        drivers.put("day", "Ada");
        drivers.put("night", null);
        return drivers;
    }

    public Parcel echoParcel(Parcel value) { return value; }
    public Parcel blankParcel() { return new Parcel(); }
    public Stop echoStop(Stop value) { return value; }
    public Shipment echoShipment(Shipment value) { return value; }

    public Vehicle echoVehicle(Vehicle value) { return value; }
    public String classOf(Vehicle value) { return value.getClass().getSimpleName(); }
    public Truck echoTruck(Truck value) { return value; }
    public Bus echoBus(Bus value) { return value; }

    public Vehicle truck() {
        var truck = new Truck();
        truck.setPlate("T-1");
        truck.setAxles(3);
        return truck;
    }

    public Vehicle van() {
        var van = new Van();
        van.setPlate("V-1");
        van.setDoors(5);
        return van;
    }

    public Object echoObject(Object value) { return value; }

    public Object object(String kind) {
        return switch (kind) {
            case "int" -> 7;
            case "double" -> 1.5;
            case "boolean" -> true;
            case "string" -> "007";
            case "bean" -> truck();
            default -> null;
        };
    }

    public void setDepot(String name) { depot = name; }
    public String getDepot() { return depot; }
    public void failQuietly() { throw new IllegalStateException("nobody hears this"); }
    public void check(int tonnes) throws Overloaded { load(tonnes); }

    public int load(int tonnes) throws Overloaded {
        if (tonnes <= 3) {
            return tonnes;
        }
        var overloaded = new Overloaded();
        overloaded.setExcess(tonnes - 3);
        overloaded.setPlate("T-1");
        throw overloaded;
    }

    public String crash(String text) { throw new IllegalStateException(text); }
}
