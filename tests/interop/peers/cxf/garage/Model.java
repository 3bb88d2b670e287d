package garage;

import jakarta.xml.bind.annotation.XmlAttribute;
import jakarta.xml.bind.annotation.XmlElement;
import jakarta.xml.bind.annotation.XmlElements;
import jakarta.xml.bind.annotation.XmlEnumValue;
import jakarta.xml.bind.annotation.XmlSeeAlso;
import jakarta.xml.bind.annotation.XmlType;
import jakarta.xml.bind.annotation.XmlValue;
import java.math.BigDecimal;
import java.util.List;

/** JAXB leaves the local elements of these types unqualified. */
public final class Model {
    @XmlType(name = "Urgency")
    public enum Urgency {
        @XmlEnumValue("low") LOW,
        @XmlEnumValue("right now") RIGHT_NOW
    }

    @XmlType(name = "Money")
    public static class Money {
        @XmlValue public BigDecimal amount;
        @XmlAttribute(required = true) public String currency;
    }

    @XmlType(name = "Card")
    public static class Card {
        @XmlElement(required = true) public String number;
    }

    @XmlType(name = "Payment")
    public static class Payment {
        @XmlElements({
            @XmlElement(name = "card", type = Card.class),
            @XmlElement(name = "cash", type = Money.class),
            @XmlElement(name = "voucher", type = String.class)
        })
        public Object means;
    }

    @XmlType(name = "Part")
    @XmlSeeAlso(Tyre.class)
    public static class Part {
        @XmlAttribute public Integer id;
        @XmlElement(required = true) public String name;
    }

    @XmlType(name = "Tyre")
    public static class Tyre extends Part {
        @XmlAttribute public Boolean winter;
        public int inches;
    }

    @XmlType(name = "Job", propOrder = {"title", "urgency", "price", "part", "payment", "followUp"})
    public static class Job {
        @XmlAttribute(required = true) public long id;
        @XmlAttribute public String note;
        @XmlElement(required = true) public String title;
        public Urgency urgency;
        public Money price;
        public List<Part> part;
        public Payment payment;
        public Job followUp;
    }

    @XmlType(name = "Closure")
    public static class Closure {
        @XmlAttribute public int days;
        public String reason;
    }
}
