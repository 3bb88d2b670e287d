package peer;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.reflect.Field;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import org.springframework.security.crypto.argon2.Argon2PasswordEncoder;
import org.springframework.security.crypto.factory.PasswordEncoderFactories;
import org.springframework.security.crypto.password.DelegatingPasswordEncoder;
import org.springframework.security.crypto.password.PasswordEncoder;

/** Prints each line of its input with the id and the hash of every encoder that Spring reads. */
public final class Encode {
  private Encode() {}

  public static void main(String[] arguments) throws IOException, ReflectiveOperationException {
    Field field = DelegatingPasswordEncoder.class.getDeclaredField("idToPasswordEncoder");
    field.setAccessible(true);
    Map<?, ?> encoders = (Map<?, ?>) field.get(PasswordEncoderFactories.createDelegatingPasswordEncoder());
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String password : input.lines().toList()) {
      encoders.forEach((id, encoder) -> print(password, id, (PasswordEncoder) encoder));
      print(password, "argon2", new Argon2PasswordEncoder(64, 128, 1, 1024, 2));
    }
  }

  private static void print(String password, Object id, PasswordEncoder encoder) {
    // Spring makes no bcrypt hash of more than 72 bytes. The long password is ASCII.
    String taken = id.equals("bcrypt") && password.length() > 72 ? password.substring(0, 72) : password;
    System.out.println(password + "\t" + id + "\t" + encoder.encode(taken));
  }
}
