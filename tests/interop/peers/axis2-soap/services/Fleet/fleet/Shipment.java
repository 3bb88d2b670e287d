package fleet;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.List;

public class Shipment {
    private String note;
    private boolean urgent;
    private byte priority;
    private short floor;
    private int count;
    private long serial;
    private float ratio;
    private double weight;
    private Integer rank;
    private BigDecimal price;
    private BigInteger barcode;
    private byte[] seal;
    private String[] tags;
    private long[] readings;
    private List<Parcel> parcels;
    private Stop route;

    public String getNote() { return note; }
    public void setNote(String note) { this.note = note; }
    public boolean getUrgent() { return urgent; }
    public void setUrgent(boolean urgent) { this.urgent = urgent; }
    public byte getPriority() { return priority; }
    public void setPriority(byte priority) { this.priority = priority; }
    public short getFloor() { return floor; }
    public void setFloor(short floor) { this.floor = floor; }
    public int getCount() { return count; }
    public void setCount(int count) { this.count = count; }
    public long getSerial() { return serial; }
    public void setSerial(long serial) { this.serial = serial; }
    public float getRatio() { return ratio; }
    public void setRatio(float ratio) { this.ratio = ratio; }
    public double getWeight() { return weight; }
    public void setWeight(double weight) { this.weight = weight; }
    public Integer getRank() { return rank; }
    public void setRank(Integer rank) { this.rank = rank; }
    public BigDecimal getPrice() { return price; }
    public void setPrice(BigDecimal price) { this.price = price; }
    public BigInteger getBarcode() { return barcode; }
    public void setBarcode(BigInteger barcode) { this.barcode = barcode; }
    public byte[] getSeal() { return seal; }
    public void setSeal(byte[] seal) { this.seal = seal; }
    public String[] getTags() { return tags; }
    public void setTags(String[] tags) { this.tags = tags; }
    public long[] getReadings() { return readings; }
    public void setReadings(long[] readings) { this.readings = readings; }
    public List<Parcel> getParcels() { return parcels; }
    public void setParcels(List<Parcel> parcels) { this.parcels = parcels; }
    public Stop getRoute() { return route; }
    public void setRoute(Stop route) { this.route = route; }
}
