use crate::namespace::{SOAP_11_BINDING, SOAP_12_BINDING, XSD};
use crate::operation::Version;
use crate::testing::*;

const NUMBER: &str = r#"<xs:sequence><xs:element name="v" type="xs:int"/></xs:sequence>"#;

fn schema(content: &str) -> String {
    format!(r#"<xs:schema xmlns:xs="{XSD}">{content}</xs:schema>"#)
}

fn error(files: &[(&str, &str)]) -> String {
    load(files).and_then(|documents| documents.services()).err().unwrap().to_string()
}

#[test]
fn an_operation_that_cannot_be_mapped_is_left_out_with_its_reason() {
    let good = wrapped(NUMBER, "");
    let cycle = r#"<xs:group name="G"><xs:sequence><xs:group ref="t:G"/></xs:sequence></xs:group>"#;
    let addressing = r#"<a:UsingAddressing xmlns:a="urn:a" required="true"/><soap:binding "#;
    for (wsdl, reason) in [
        (good.replace("literal", "encoded"), "rpc/encoded"),
        (good.replace("<input><", r#"<input><soap:header part="key"/><"#), "SOAP header key"),
        (good.replace("<soap:binding ", addressing), "WS-Addressing"),
        (good.replace("</portType>", r#"<operation name="call"/></portType>"#), "several"),
        (good.replace(r#"<input message="t:m"/>"#, ""), "does not start with a request"),
        (good.replace("xs:int", "t:Gone"), "the type {urn:t}Gone is not declared"),
        (good.replace("xs:int", "q:int"), "prefix"),
        (good.replace(r#"name="v""#, r#"name="v" maxOccurs="many""#), "invalid maxOccurs"),
        (good.replace(r#"name="v""#, r#"name="a b""#), "invalid name"),
        (good.replace("xs:sequence", "xs:sequnce"), "xs:sequnce"),
        (wrapped(r#"<xs:group ref="t:G"/>"#, cycle), "cycle"),
    ] {
        let service = service(&wsdl);
        assert!(service.operations.is_empty(), "{reason}");
        assert!(service.left_out[0].1.contains(reason), "{:?}", service.left_out);
    }
}

#[test]
fn a_void_method_that_declares_an_exception_returns_nothing() {
    let wsdl =
        wrapped(NUMBER, "").replace(r#"<output message="t:m""#, r#"<output message="t:null""#);
    assert!(operation(&wsdl).output.is_none());
    assert!(operation(&wrapped("", "")).output.is_none());
}

#[test]
fn soap_11_is_preferred_and_a_binding_can_be_chosen() {
    let wsdl = wrapped(NUMBER, "");
    let binding = &wsdl[wsdl.find("<binding").unwrap()..wsdl.find("<service").unwrap()];
    let newer =
        binding.replace(r#"name="B""#, &format!(r#"name="N" xmlns:soap="{SOAP_12_BINDING}""#));
    let wsdl = wsdl
        .replace("<service", &format!("{newer}<service"))
        .replace("<port ", r#"<port name="n" binding="t:N"/><port "#);
    let documents = load(&[("a.wsdl", &wsdl)]).unwrap();

    let [service] = &documents.services().unwrap()[..] else { panic!("one service is expected") };
    assert!(service.operations[0].version == Version::Soap11 && service.binding.is_none());
    assert_eq!(service.address.as_deref(), Some("http://backend/S"));
    assert!(documents.service(Some("N")).unwrap().operations[0].version == Version::Soap12);
    assert!(documents.service(Some("X")).err().unwrap().to_string().ends_with("it has: B, N"));
}

#[test]
fn a_security_policy_or_an_unknown_one_is_reported() {
    let with = |extension: &str| {
        service(&wrapped(NUMBER, "").replace("<types>", &format!("{extension}<types>"))).policy
    };
    let token = r#"<p:Policy xmlns:p="urn:p"><UsernameToken
        xmlns="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"/></p:Policy>"#;
    let reference = r##"<p:PolicyReference xmlns:p="urn:p" URI="#a"/>"##;
    assert!(with(token).unwrap().contains("UsernameToken"));
    assert!(with(reference).unwrap().contains("#a"));
    assert_eq!(with(&format!(r#"<p:Policy xmlns:p="urn:p" Id="a"/>{reference}"#)), None);
}

#[test]
fn includes_may_form_a_cycle_and_work_after_they_are_saved() {
    let root = wsdl(r#"<xs:include schemaLocation="S?xsd=1&amp;v=2"/>"#);
    let first =
        schema(r#"<xs:include schemaLocation="sub/b.xsd"/><xs:element name="call" type="T"/>"#);
    let second = schema(&format!(
        r#"<xs:include schemaLocation='../S?xsd=1&amp;v=2'/>
           <xs:complexType name="T">{NUMBER}</xs:complexType>"#
    ));
    let documents = load(&[("S?wsdl", &root), ("S?xsd=1&v=2", &first), ("sub/b.xsd", &second)]);

    let saved = documents.unwrap().files("S");
    let saved: Vec<_> = saved.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert_eq!(Vec::from_iter(saved.iter().map(|file| file.0)), ["S.wsdl", "S.1.xsd", "S.2.xsd"]);
    let service = load(&saved).unwrap().service(None).unwrap();
    assert_eq!(request(&service.operations[0], "{v:1}").unwrap(), "<v>1</v>");
}

#[test]
fn an_import_from_elsewhere_is_never_read_and_is_named_if_it_is_needed() {
    for location in ["http://elsewhere/o.xsd", "http://backend:81/o.xsd", "file:///o.xsd"] {
        let import = format!(r#"<xs:import namespace="urn:o" schemaLocation="{location}"/>"#);
        let unneeded = wrapped(NUMBER, &import);
        assert_eq!(service(&unneeded).operations.len(), 1);
        assert!(!load(&[("a.wsdl", &unneeded)]).unwrap().files("a")[0].1.contains("\"file:"));

        let needed = unneeded.replace(r#"type="xs:int""#, r#"xmlns:o="urn:o" type="o:T""#);
        assert!(error(&[("a.wsdl", &needed)]).contains(location.trim_start_matches("file://")));
    }
}

#[test]
fn what_is_not_a_usable_wsdl_gets_an_error_with_the_cause() {
    let good = wrapped(NUMBER, "");
    for (text, cause) in [
        ("<html/>", "its root is html"),
        (r#"<description xmlns="http://www.w3.org/ns/wsdl"/>"#, "WSDL 2.0"),
        (&schema(""), "not a WSDL"),
        (&format!("<!DOCTYPE a [<!ENTITY b 'c'>]>{good}"), "entities"),
        (&good.replace(SOAP_11_BINDING, "urn:rest"), "no service that uses SOAP"),
        (&good.replace("t:B", "t:Gone"), "the binding {urn:t}Gone is not declared"),
        (&wsdl(r#"<xs:import schemaLocation="gone.xsd"/>"#), "gone.xsd cannot be read"),
        (&format!("{good}{}", " ".repeat(crate::MAX_FILE_BYTES)), "larger than 4 MiB"),
    ] {
        let error = error(&[("a.wsdl", text)]);
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn endless_imports_and_multiplying_groups_end_at_their_limits() {
    let include = r#"<xs:include schemaLocation="deeper/a.xsd"/>"#;
    let root = url::Url::parse("http://backend/a.wsdl").unwrap();
    let endless = crate::Documents::load(root.clone(), &mut |url| {
        Ok(if *url == root { wsdl(include) } else { schema(include) }.into_bytes())
    });
    assert!(endless.err().unwrap().to_string().contains("over 100 files"));

    let group = |level: usize| {
        let next =
            format!(r#"<xs:group ref="t:G{}"/>"#, level + 1).repeat(if level < 9 { 9 } else { 0 });
        format!(r#"<xs:group name="G{level}"><xs:sequence>{next}</xs:sequence></xs:group>"#)
    };
    let groups: String = (0..10).map(group).collect();
    let wsdl = wrapped(r#"<xs:group ref="t:G0"/>"#, &groups);
    assert!(error(&[("a.wsdl", &wsdl)]).contains("expand to over"));
}

#[test]
fn the_json_schema_has_subtypes_and_recursion() {
    let stop = r#"<xs:complexType name="Stop"><xs:sequence>
        <xs:element name="by" type="t:Vehicle"/>
        <xs:element name="next" type="t:Stop" minOccurs="0" maxOccurs="2" nillable="true"/>
      </xs:sequence></xs:complexType>"#;
    let operation = with_element(r#"type="t:Stop""#, &format!("{stop}{VEHICLES}"));

    let definitions = crate::signatures("S", &[&operation]).remove(0).definitions;

    let reference = |name: &str| serde_json::json!({"$ref": format!("#/$defs/{name}")});
    assert_eq!(
        definitions["S-Stop"],
        serde_json::json!({"type": "object", "required": ["by"], "properties": {
            "by": reference("S-Vehicle"),
            "next": {
                "type": "array",
                "maxItems": 2,
                "items": {"anyOf": [reference("S-Stop"), {"type": "null"}]},
            },
        }})
    );
    let properties = definitions["S-Vehicle"]["properties"].as_object().unwrap();
    assert_eq!(Vec::from_iter(properties.keys()), ["_type", "axles", "id", "plate"]);
}

#[test]
fn the_json_schema_describes_a_choice() {
    let choice = r#"<xs:choice><xs:element name="a"/><xs:element name="b"/></xs:choice>"#;
    let signature = crate::signatures("S", &[&operation(&wrapped(choice, ""))]).remove(0);
    let axle_gateway::Parameters::Named(schema) = signature.parameters else { panic!() };
    assert!(schema["description"].as_str().unwrap().contains("only one of"));
}
