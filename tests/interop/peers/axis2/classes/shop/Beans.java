package shop;

import org.apache.axis2.ServiceObjectSupplier;
import org.apache.axis2.description.AxisService;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;

/** Does the work of axis2-spring's supplier. */
public final class Beans implements ServiceObjectSupplier {
    private static final ApplicationContext BEANS =
            new AnnotationConfigApplicationContext(QuoteService.class);

    @Override
    public Object getServiceObject(AxisService service) {
        return BEANS.getBean((String) service.getParameterValue("SpringBeanName"));
    }
}
