package manifests;

import org.apache.axiom.om.OMElement;

public class Manifests {
    public OMElement file(OMElement request) {
        request.build();
        request.detach();
        request.setLocalName("filed");
        return request;
    }

    public OMElement notInTheWsdl(OMElement request) { return request; }
}
