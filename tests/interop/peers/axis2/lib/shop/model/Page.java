package shop.model;

import java.util.List;

/** A generic result, which only Gson can write. */
public final class Page<T> {
    private final List<T> items;

    public Page(List<T> items) {
        this.items = items;
    }
}
