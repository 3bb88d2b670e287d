package orders;

import static java.nio.file.StandardOpenOption.APPEND;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Records each order in the file orders.txt, where the record outlives a killed server. */
public class Orders {
    /** Records the order, works for a moment, and returns a receipt of the given length. */
    public String place(String id, int receiptLength) throws IOException, InterruptedException {
        Files.writeString(Path.of("orders.txt"), id + "\n", APPEND);
        Thread.sleep(50);
        return "x".repeat(receiptLength);
    }
}
