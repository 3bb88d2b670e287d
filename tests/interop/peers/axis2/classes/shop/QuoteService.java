package shop;

import org.springframework.stereotype.Component;

/** Known to services.xml by its bean's name alone, as in Axis2's guide. */
@Component
public final class QuoteService {
    public int quote(int count) {
        return count * 250;
    }
}
