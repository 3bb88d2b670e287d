package guide;

import org.apache.axis2.ServiceObjectSupplier;
import org.apache.axis2.description.AxisService;
import org.apache.axis2.transport.http.AxisServlet;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.boot.web.server.WebServerFactoryCustomizer;
import org.springframework.boot.web.servlet.ServletRegistrationBean;
import org.springframework.boot.web.servlet.server.ConfigurableServletWebServerFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;

/** Axis2 inside Spring Boot, serving the unpacked WAR in the folder `app`. */
@SpringBootApplication(proxyBeanMethods = false)
public class Application {
    private static volatile ApplicationContext beans;

    /** Does the work of axis2-spring's supplier. */
    public static final class Beans implements ServiceObjectSupplier {
        @Override
        public Object getServiceObject(AxisService service) {
            return beans.getBean((String) service.getParameterValue("SpringBeanName"));
        }
    }

    @Bean
    WebServerFactoryCustomizer<ConfigurableServletWebServerFactory> war() {
        return factory -> {
            factory.setContextPath("/axis2-json-api");
            factory.setDocumentRoot(new java.io.File("app").getAbsoluteFile());
        };
    }

    @Bean
    ServletRegistrationBean<AxisServlet> axis(ApplicationContext context) {
        beans = context;
        var servlet = new ServletRegistrationBean<>(new AxisServlet(), "/services/*");
        servlet.setLoadOnStartup(1);
        return servlet;
    }

    public static void main(String[] arguments) {
        SpringApplication.run(Application.class, arguments);
    }
}
