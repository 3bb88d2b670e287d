package scans;

import java.io.IOException;
import javax.activation.DataHandler;
import org.apache.axiom.attachments.ByteArrayDataSource;

public class Scans {
    public DataHandler reverse(DataHandler scan) throws IOException {
        var bytes = scan.getInputStream().readAllBytes();
        var reversed = new byte[bytes.length];
        for (int i = 0; i < bytes.length; i++) {
            reversed[i] = bytes[bytes.length - 1 - i];
        }
        return new DataHandler(new ByteArrayDataSource(reversed, "application/octet-stream"));
    }

    public String title(String text) { return text; }

    public String fail(String text) { throw new IllegalStateException(text); }
}
