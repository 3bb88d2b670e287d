import org.apache.hc.client5.http.classic.methods.HttpPost;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.io.entity.EntityUtils;
import org.apache.hc.core5.http.io.entity.StringEntity;

/**
 * Posts JSON with Apache HttpClient's defaults, which repeat a request after a 429 or a 503.
 * Arguments: the URL, the token and the body. It prints the status, Retry-After and the reply, each
 * on a line.
 */
public final class Post {
    public static void main(String[] arguments) throws Exception {
        var request = new HttpPost(arguments[0]);
        request.setHeader("Authorization", "Bearer " + arguments[1]);
        request.setEntity(new StringEntity(arguments[2], ContentType.APPLICATION_JSON));
        try (var client = HttpClients.createDefault()) {
            String lines = client.execute(request, response -> {
                var retryAfter = response.getFirstHeader("Retry-After");
                return String.join(
                        "\n",
                        String.valueOf(response.getCode()),
                        retryAfter == null ? "" : retryAfter.getValue(),
                        EntityUtils.toString(response.getEntity()));
            });
            System.out.print(lines);
        }
    }
}
