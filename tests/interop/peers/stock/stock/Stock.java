package stock;

public class Stock {
    public Item[] list(int count) {
        Item[] items = new Item[count];
        for (int n = 0; n < count; n++) {
            items[n] = new Item();
            items[n].setId(100_000 + n);
            items[n].setSku("SKU-" + (10_000_000 + n * 7919));
            items[n].setName(n % 10 == 9 ? "Fish & chips" : "Bread and butter");
            items[n].setPrice(n * 37 % 10_000 / 100.0);
            items[n].setInStock(n % 3 > 0);
        }
        return items;
    }
}
