package peer;

import java.util.Map;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.security.oauth2.server.resource.authentication.JwtAuthenticationToken;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RestController;

/** Tells a caller who Spring Security takes it for. Properties alone configure the check. */
@SpringBootApplication
@RestController
public class ResourceServer {
    public static void main(String[] arguments) {
        SpringApplication.run(ResourceServer.class, arguments);
    }

    @PostMapping("/who")
    public Map<String, Object> who(JwtAuthenticationToken caller) {
        var authorities = caller.getAuthorities().stream().map(Object::toString).toList();
        return Map.of("name", caller.getName(), "authorities", authorities);
    }
}
