package peer;

import java.util.TreeSet;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.authentication.dao.DaoAuthenticationProvider;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.AuthenticationException;
import org.springframework.security.core.authority.AuthorityUtils;
import org.springframework.security.core.userdetails.jdbc.JdbcDaoImpl;

/** Given a JDBC URL, a password and names, prints whom Spring admits and with which authorities. */
public final class Admit {
  private Admit() {}

  public static void main(String[] arguments) {
    JdbcDaoImpl users = new JdbcDaoImpl();
    users.setDataSource(new DriverManagerDataSource(arguments[0]));
    users.setEnableGroups(true);
    DaoAuthenticationProvider provider = new DaoAuthenticationProvider(users);
    for (int at = 2; at < arguments.length; at++) {
      try {
        Authentication admitted =
            provider.authenticate(new UsernamePasswordAuthenticationToken(arguments[at], arguments[1]));
        TreeSet<String> held = new TreeSet<>(AuthorityUtils.authorityListToSet(admitted.getAuthorities()));
        System.out.println("admitted " + arguments[at] + " " + String.join(" ", held));
      } catch (AuthenticationException refusal) {
        System.out.println("refused " + arguments[at] + " " + refusal);
      }
    }
  }
}
