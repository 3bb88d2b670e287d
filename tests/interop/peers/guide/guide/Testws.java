package guide;

import org.springframework.stereotype.Component;

/** Answers as the guide's service does. Axis2 encodes the markup. */
@Component
public final class Testws {
    private static final String MARKUP =
            "<script xmlns=\"http://www.w3.org/1999/xhtml\">alert('Hello');</script> \">";

    public static final class Request {
        public String messagein;
    }

    public static final class Reply {
        public String messageout;
        public String status;
    }

    public Reply doTestws(Request request) {
        var reply = new Reply();
        reply.messageout = MARKUP;
        reply.status = request.messagein == null ? "FAILED" : "OK";
        return reply;
    }
}
