package records;

import java.util.Arrays;

/** Stores one customer, whose values are those that an agent's round trip tends to change. */
public final class Records {
    private static final long ID = 1915883588174806058L;
    private static final String NAME = "Smith & Sons <Zoë> &amp; \"O'Neil\"";
    private static final String[] TAGS = {"a&b", null, "é"};

    private static Customer stored;
    private static int saves;

    /** Stores the original customer, and returns its id. */
    public long reset() {
        stored = new Customer();
        stored.setId(ID);
        stored.setName(NAME);
        stored.setTags(TAGS.clone());
        saves = 0;
        return ID;
    }

    public Customer load(long customerId) {
        return customerId == stored.getId() ? stored : null;
    }

    public int save(Customer customer) {
        stored = customer;
        return ++saves;
    }

    public boolean unchanged() {
        return stored.getId() == ID
                && NAME.equals(stored.getName())
                && stored.getPhone() == null
                && Arrays.equals(TAGS, stored.getTags());
    }
}
