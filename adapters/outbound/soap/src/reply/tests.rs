use crate::namespace::{SOAP_11_ENVELOPE, SOAP_12_ENVELOPE};
use crate::testing::*;
use crate::{Operation, Outcome, ReplyError, SoapFault};

const NIL: &str = r#"<v xsi:nil="true"/>"#;

fn response(operation: &Operation, content: &str) -> String {
    let json = reply(operation, content);
    json.strip_prefix(r#"{"response":"#).unwrap().strip_suffix('}').unwrap().to_owned()
}

fn fault(operation: &Operation, envelope: &str) -> SoapFault {
    match operation.read_reply("", envelope.as_bytes(), 1 << 20).unwrap() {
        Outcome::Fault(fault) => fault,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_scalar_follows_its_declared_type() {
    for (type_name, xml, json) in [
        ("double", "<v>1.0E21</v>", "1.0E21"),
        ("double", "<v>NaN</v>", r#""NaN""#),
        ("double", "<v>-INF</v>", r#""-Infinity""#),
        ("decimal", "<v> +1.10 </v>", "1.10"),
        ("int", "<v>many</v>", r#""many""#),
        ("int", NIL, "null"),
        ("int", "", "null"),
        ("boolean", "<v>1</v>", "true"),
        ("string", "<v> 7 &amp;<![CDATA[<]]></v>", r#"" 7 &<""#),
        ("string", "<v/>", r#""""#),
        ("base64Binary", r#"<v xsi:type="xs:string">1234</v>"#, r#""1234""#),
        ("QName", "<v>t:n</v>", r#""{urn:t}n""#),
        ("anyType", r#"<v xsi:type="xs:int">7</v>"#, "7"),
        ("anyType", "<v>7</v>", r#""7""#),
        ("anyType", "<v>&lt;<t:a/></v>", r#""&lt;<t:a xmlns:t=\"urn:t\"></t:a>""#),
    ] {
        let operation = with_element(&format!(r#"type="xs:{type_name}""#), "");
        assert_eq!(response(&operation, xml), json, "{type_name} {xml}");
    }
}

#[test]
fn a_repeated_element_is_always_an_array() {
    let operation = with_element(r#"type="xs:int" maxOccurs="unbounded""#, "");
    for (xml, json) in
        [("", "[]"), (NIL, "[]"), ("<v>1</v>", "[1]"), (&format!("<v>1</v>{NIL}"), "[1,null]")]
    {
        assert_eq!(response(&operation, xml), json);
    }
}

#[test]
fn several_results_are_an_object_in_the_schemas_order() {
    let content = r#"<xs:choice maxOccurs="unbounded">
        <xs:element name="a" type="xs:int"/><xs:element name="b" type="xs:int"/>
      </xs:choice>"#;
    let operation = operation(&wrapped(content, ""));
    assert_eq!(response(&operation, "<b>1</b><a>2</a><t:b>3</t:b>"), r#"{"a":[2],"b":[1,3]}"#);
}

#[test]
fn an_object_has_its_attributes_and_its_derived_type() {
    let operation = with_element(r#"type="t:Vehicle""#, VEHICLES);
    for (xml, json) in [
        (r#"<v xsi:type="t:Vehicle" id="7"><plate xsi:nil="1"/></v>"#, r#"{"id":7}"#),
        (r#"<v xsi:type="t:Truck"><axles>3</axles></v>"#, r#"{"_type":"Truck","axles":3}"#),
        (r#"<v xsi:type="t:Van"><doors>5</doors></v>"#, r#"{"_type":"Van","doors":"5"}"#),
        ("<v><plate>p</plate><plate>p</plate></v>", r#"{"plate":"p"}"#),
        ("<v><plate>p</plate><plate>q</plate></v>", r#"{"plate":["p","q"]}"#),
    ] {
        assert_eq!(response(&operation, xml), json);
    }
}

#[test]
fn what_the_schema_lacks_is_kept() {
    let operation = with_element(r#"type="t:Vehicle""#, VEHICLES);
    assert_eq!(
        response(&operation, r#"<v><x u="1">a</x><y><z>1</z><z>2</z></y><id>2</id>b</v>"#),
        r#"{"x":{"u":"1","value":"a"},"y":{"z":["1","2"]},"id_":"2","value":"b"}"#
    );
    assert_eq!(response(&operation, "<v><plate><a>1</a></plate></v>"), r#"{"plate":{"a":"1"}}"#);
    assert_eq!(reply(&operation, "<Fault>1</Fault>"), r#"{"response":null,"Fault_":"1"}"#);
}

#[test]
fn an_axis2_map_is_an_object_in_both_directions() {
    let map = r#"</xs:schema><xs:schema xmlns:m="MAP" targetNamespace="MAP">
        <xs:complexType name="map1"><xs:sequence>
          <xs:element name="entry" type="m:entry1" minOccurs="0" maxOccurs="unbounded"/>
        </xs:sequence></xs:complexType>
        <xs:complexType name="entry1"><xs:sequence>
          <xs:element name="key" type="xs:string"/>
          <xs:element name="value" type="xs:int" nillable="true"/>
        </xs:sequence></xs:complexType>"#;
    let namespace = crate::namespace::AXIS2_MAP;
    let attributes = format!(r#"xmlns:m="{namespace}" type="m:map1""#);
    let operation = with_element(&attributes, &map.replace("MAP", namespace));
    for json in ["{}", r#"{"a b":1,"":null}"#] {
        assert_eq!(
            response(&operation, &request(&operation, &format!("{{v:{json}}}")).unwrap()),
            json
        );
    }
}

#[test]
fn an_attachment_becomes_base64() {
    let operation = with_element(r#"type="xs:base64Binary""#, "");
    let include =
        r#"<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:a%40b"/>"#;
    let envelope = envelope(&format!("<t:call><v>{include}</v></t:call>"));
    let content_type = r#"multipart/related; start-info="a; b=\"c;\""; boundary="B"; start="<r>""#;
    let body = format!(
        "--B\r\nContent-ID: <a@b>\r\n\r\na\r\n\r\n--B\r\ncontent-id:\r\n <r>\r\n\r\n{envelope}\r\n--B--"
    );
    let read = |body: &str| operation.read_reply(content_type, body.as_bytes(), 1 << 20);

    assert!(matches!(read(&body), Ok(Outcome::Json(json)) if json == br#"{"response":"YQ0K"}"#));
    assert!(read(&body.replace("<a@b>", "<c>")).unwrap_err().to_string().contains("lacks"));
    assert!(read(body.trim_end_matches('-')).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_fault_is_read_in_both_versions() {
    let wsdl = wrapped(r#"<xs:attribute name="n" type="xs:int"/>"#, "")
        .replace(r#"<output message="t:m"/>"#, r#"<fault name="f" message="t:m"/>"#);
    let operation = operation(&wsdl);

    let old = envelope(
        r#"<e:Fault><faultcode>e:Client.Bad</faultcode><faultstring>a &lt; b</faultstring>
           <detail><trace>at A.b</trace><t:call n="1"/></detail></e:Fault>"#,
    );
    let old = fault(&operation, &old);
    assert_eq!((old.blames_client, &*old.text), (true, "a < b"));
    assert_eq!(old.declared, Some(("call".to_owned(), br#"{"n":1}"#.to_vec())));

    let new = envelope(
        "<e:Fault><e:Code><e:Value>e:Receiver</e:Value><e:Subcode><e:Value>e:Sender</e:Value>\
         </e:Subcode></e:Code><e:Reason><e:Text>one</e:Text><e:Text>eins</e:Text></e:Reason>\
         <e:Detail><trace/></e:Detail></e:Fault>",
    );
    let new = fault(&operation, &new.replace(SOAP_11_ENVELOPE, SOAP_12_ENVELOPE));
    assert_eq!((new.blames_client, &*new.text, new.declared), (false, "one", None));
}

#[test]
fn what_is_not_a_whole_soap_reply_is_refused() {
    let operation = with_element(r#"type="xs:string""#, "");
    let good = envelope("<t:call><v>a</v></t:call>");
    for body in [
        "",
        "{}",
        "<html/>",
        &envelope(""),
        &good[..good.len() - 1],
        &format!("{good}{good}"),
        &format!("<!DOCTYPE a>{good}"),
        &good.replace(">a<", ">&a;<"),
        &good.replace(SOAP_11_ENVELOPE, "urn:other"),
    ] {
        let outcome = operation.read_reply("text/xml", body.as_bytes(), 1 << 20);
        assert!(matches!(outcome, Err(ReplyError::NotSoap(_))), "{body}: {outcome:?}");
    }
    assert!(matches!(operation.read_reply("", good.as_bytes(), 10), Err(ReplyError::TooLarge)));
}

#[test]
fn a_reply_is_decoded_as_its_header_or_its_declaration_says() {
    let operation = with_element(r#"type="xs:string""#, "");
    let latin1 = |text: String| text.chars().map(|character| character as u8).collect::<Vec<_>>();
    let document = envelope("<t:call><v>é</v></t:call>");
    for (content_type, body) in [
        ("text/xml;charset=ISO-8859-1", latin1(document.clone())),
        ("text/xml", latin1(format!("<?xml version='1.0' encoding='ISO-8859-1'?>{document}"))),
    ] {
        let outcome = operation.read_reply(content_type, &body, 1 << 20);
        assert!(
            matches!(outcome, Ok(Outcome::Json(json)) if json == r#"{"response":"é"}"#.as_bytes())
        );
    }
}

#[test]
fn only_the_operations_own_reply_is_a_success() {
    let fault_xml = "<Fault><faultstring>no</faultstring></Fault>";
    for operation in [with_element(r#"type="xs:int""#, ""), operation(&wrapped("", ""))] {
        for body in ["<error>denied</error>", "<t:otherResponse><v>9</v></t:otherResponse>"] {
            let outcome = operation.read_reply("", envelope(body).as_bytes(), 1 << 20);
            assert!(matches!(outcome, Err(ReplyError::OtherElement(_))), "{outcome:?}");
        }
        for body in [fault_xml, &format!("<t:call><v>1</v></t:call>{fault_xml}")] {
            assert_eq!(fault(&operation, &envelope(body)).text, "no");
        }
    }
}

#[test]
fn a_fault_after_a_result_without_a_wrapper_is_a_fault() {
    let operation = operation(&wsdl(r#"<xs:element name="call" type="xs:string"/>"#));
    assert_eq!(response(&operation, "a"), r#""a""#);

    let body = "<t:call>a</t:call><e:Fault><faultstring>no</faultstring></e:Fault>";

    assert_eq!(fault(&operation, &envelope(body)).text, "no");
    let encoded = envelope(r##"<t:call href="#1"/><multiRef id="1">a</multiRef>"##);
    let error = operation.read_reply("", encoded.as_bytes(), 1 << 20).unwrap_err();
    assert!(error.to_string().contains("references"));
}

#[test]
fn a_fault_that_a_result_quotes_is_only_data() {
    let operation = with_element(r#"type="t:Vehicle""#, VEHICLES);
    let xml = "<v><e:Body><e:Fault><a>no</a></e:Fault></e:Body><plate>p</plate></v>";
    assert_eq!(response(&operation, xml), r#"{"plate":"p","Body":{"Fault":{"a":"no"}}}"#);
}
