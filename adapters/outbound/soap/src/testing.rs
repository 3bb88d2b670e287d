//! Builds small WSDLs for the unit tests.

use axle_json::Engine;
use url::Url;

use crate::namespace::{SOAP_11_ENVELOPE, XSD, XSI};
use crate::{Documents, Operation, Outcome, Service, WsdlError};

/// Returns a document/literal WSDL whose operation `call` sends and returns the element `t:call`.
pub(crate) fn wsdl(schema: &str) -> String {
    format!(
        r#"<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:xs="{XSD}" xmlns:t="urn:t"
             xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" targetNamespace="urn:t">
          <types><xs:schema targetNamespace="urn:t">{schema}</xs:schema></types>
          <message name="m"><part name="p" element="t:call"/></message>
          <portType name="P">
            <operation name="call"><input message="t:m"/><output message="t:m"/></operation>
          </portType>
          <binding name="B" type="t:P">
            <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
            <operation name="call">
              <soap:operation soapAction="urn:call"/>
              <input><soap:body use="literal"/></input><output><soap:body use="literal"/></output>
            </operation>
          </binding>
          <service name="S">
            <port name="p" binding="t:B"><soap:address location="http://backend/S"/></port>
          </service>
        </definitions>"#
    )
}

/// Returns a WSDL whose wrapper has this content, and whose schema also has these declarations.
pub(crate) fn wrapped(content: &str, declarations: &str) -> String {
    let wrapper = format!("<xs:complexType>{content}</xs:complexType>");
    wsdl(&format!(r#"<xs:element name="call">{wrapper}</xs:element>{declarations}"#))
}

/// Marks a WSDL as one that Axis2 generated from a Java class.
pub(crate) fn as_axis2_pojo(wsdl: &str) -> String {
    wsdl.replace("<definitions ", r#"<definitions xmlns:ns1="http://org.apache.axis2/xsd" "#)
        .replace("<xs:schema ", r#"<xs:schema attributeFormDefault="qualified" "#)
}

/// Loads the first of these files, which lie in one folder of a web server.
pub(crate) fn load(files: &[(&str, &str)]) -> Result<Documents, WsdlError> {
    let folder = Url::parse("http://backend/folder/").unwrap();
    Documents::load(folder.join(files[0].0).unwrap(), &mut |url| {
        assert_eq!(url.host_str(), Some("backend"));
        let found = files.iter().find(|(name, _)| folder.join(name).unwrap() == *url);
        found.map(|(_, text)| text.as_bytes().to_vec()).ok_or("no such file".to_owned())
    })
}

pub(crate) fn service(wsdl: &str) -> Service {
    load(&[("a.wsdl", wsdl)]).unwrap().service(None).unwrap()
}

pub(crate) fn operation(wsdl: &str) -> Operation {
    service(wsdl).operation("call").unwrap().clone()
}

/// Returns the content of the SOAP body for a payload, or the status and text of its refusal.
pub(crate) fn body(operation: &Operation, payload: &str) -> Result<String, String> {
    let envelope = operation.write_request(&Engine::Lenient.read(payload).unwrap());
    let envelope = envelope.map_err(|error| format!("{} {error}", error.status))?;
    let (_, rest) = envelope.split_once("<soapenv:Body>").unwrap();
    Ok(rest.strip_suffix("</soapenv:Body></soapenv:Envelope>").unwrap().to_owned())
}

/// Returns the content of the wrapper for a payload, or the status and text of its refusal.
pub(crate) fn request(operation: &Operation, payload: &str) -> Result<String, String> {
    let body = body(operation, payload)?;
    Ok(body.split_once('>').unwrap().1.strip_suffix("</ns0:call>").unwrap().to_owned())
}

pub(crate) fn envelope(body: &str) -> String {
    format!(
        r#"<e:Envelope xmlns:e="{SOAP_11_ENVELOPE}" xmlns:t="urn:t" xmlns:xs="{XSD}"
             xmlns:xsi="{XSI}"><e:Header><t:ignored/></e:Header><e:Body>{body}</e:Body></e:Envelope>"#
    )
}

/// Returns the JSON for a reply whose wrapper has this content.
pub(crate) fn reply(operation: &Operation, content: &str) -> String {
    let envelope = envelope(&format!("<t:call>{content}</t:call>"));
    match operation.read_reply("text/xml", envelope.as_bytes(), 1 << 20).unwrap() {
        Outcome::Json(json) => String::from_utf8(json).unwrap(),
        other => panic!("{other:?}"),
    }
}

/// Returns an operation with one parameter and result `v`, which has these attributes.
pub(crate) fn with_element(attributes: &str, declarations: &str) -> Operation {
    let content = format!(r#"<xs:sequence><xs:element name="v" {attributes}/></xs:sequence>"#);
    operation(&wrapped(&content, declarations))
}

/// A base type `Vehicle`, and a type `Truck` that extends it.
pub(crate) const VEHICLES: &str = r#"
    <xs:complexType name="Vehicle">
      <xs:sequence><xs:element name="plate" type="xs:string"/></xs:sequence>
      <xs:attribute name="id" type="xs:int"/>
    </xs:complexType>
    <xs:complexType name="Truck"><xs:complexContent><xs:extension base="t:Vehicle">
      <xs:sequence><xs:element name="axles" type="xs:int"/></xs:sequence>
    </xs:extension></xs:complexContent></xs:complexType>"#;
