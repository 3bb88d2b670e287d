//! The XML namespaces that have a fixed meaning.

pub(crate) const WSDL: &str = "http://schemas.xmlsoap.org/wsdl/";
pub(crate) const WSDL_2: &str = "http://www.w3.org/ns/wsdl";
pub(crate) const SOAP_11_BINDING: &str = "http://schemas.xmlsoap.org/wsdl/soap/";
pub(crate) const SOAP_12_BINDING: &str = "http://schemas.xmlsoap.org/wsdl/soap12/";
pub(crate) const SOAP_11_ENVELOPE: &str = "http://schemas.xmlsoap.org/soap/envelope/";
pub(crate) const SOAP_12_ENVELOPE: &str = "http://www.w3.org/2003/05/soap-envelope";
pub(crate) const SOAP_ENCODING: &str = "http://schemas.xmlsoap.org/soap/encoding/";
pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema";
pub(crate) const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub(crate) const XOP: &str = "http://www.w3.org/2004/08/xop/include";
pub(crate) const XML_MIME: &str = "http://www.w3.org/2005/05/xmlmime";

/// Axis2 declares this namespace in each WSDL that it generates from a Java class.
pub(crate) const AXIS2_GENERATED: &str = "http://org.apache.axis2/xsd";
pub(crate) const AXIS2_MAP: &str = "http://ws.apache.org/namespaces/axis2/map";
