package guide;

import java.util.List;
import javax.servlet.Filter;
import javax.servlet.http.HttpServletRequest;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.http.HttpStatus;
import org.springframework.security.authentication.UsernamePasswordAuthenticationToken;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.http.SessionCreationPolicy;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.authentication.AnonymousAuthenticationFilter;
import org.springframework.security.web.authentication.HttpStatusEntryPoint;

/** A stateless chain that admits one token, given at the start. Nothing could check it faster. */
@Configuration(proxyBeanMethods = false)
public class Security {
    @Bean
    SecurityFilterChain chain(HttpSecurity http, @Value("${token}") String token) throws Exception {
        var admitted = "Bearer " + token;
        Filter bearer = (request, response, rest) -> {
            if (admitted.equals(((HttpServletRequest) request).getHeader("Authorization"))) {
                var caller = new UsernamePasswordAuthenticationToken("caller", token, List.of());
                SecurityContextHolder.getContext().setAuthentication(caller);
            }
            rest.doFilter(request, response);
        };
        var refusal = new HttpStatusEntryPoint(HttpStatus.UNAUTHORIZED);
        return http.csrf(csrf -> csrf.disable())
                .sessionManagement(it -> it.sessionCreationPolicy(SessionCreationPolicy.STATELESS))
                .exceptionHandling(it -> it.authenticationEntryPoint(refusal))
                .addFilterBefore(bearer, AnonymousAuthenticationFilter.class)
                .authorizeRequests(it -> it.anyRequest().authenticated())
                .build();
    }
}
