package shop.model;

import com.google.gson.annotations.SerializedName;
import com.squareup.moshi.Json;
import java.util.Date;
import java.util.List;
import java.util.Map;

/** One member of each kind, and some fields that are no members. */
public final class Order extends Entity {
    static String shared = "static";

    /** A constant that each engine renames in its own way. */
    public enum State {
        OPEN,
        @Json(name = "paid-moshi") @SerializedName("paid-gson") PAID
    }

    /** A line of an order. */
    public static final class Line {
        String sku;
        int count;
    }

    @Json(name = "moshi_note") @SerializedName("gson_note") private String note;
    private transient String secret = "transient";
    private boolean urgent;
    private Double weight;
    private State state;
    private Date placed;
    private byte[] stamp;
    private List<Line> lines;
    private Map<String, List<Integer>> tags;
    private Order parent;

    public String getComputed() {
        return secret;
    }
}
