use crate::testing::*;

const ROUTE: &str = r#"<xs:sequence>
    <xs:element name="from" type="xs:string"/>
    <xs:element name="via" type="xs:string" minOccurs="0"/>
    <xs:element name="to" type="xs:string"/>
  </xs:sequence>"#;

fn scalar(type_name: &str, json: &str) -> Result<String, String> {
    let operation = with_element(&format!(r#"type="xs:{type_name}""#), "");
    let xml = request(&operation, &format!(r#"{{"v":{json}}}"#))?;
    Ok(xml.replace("<v>", "").replace("</v>", ""))
}

#[test]
fn the_three_forms_of_a_request_mean_the_same() {
    let route = operation(&wrapped(ROUTE, ""));
    for payload in [
        r#"{"to":"C","from":"A"}"#,
        r#"[{"from":"A"},{"to":"C"}]"#,
        r#"[{"arg0":"A"},{"arg1":null},{"arg2":"C"}]"#,
    ] {
        assert_eq!(request(&route, payload).unwrap(), "<from>A</from><to>C</to>");
    }
}

#[test]
fn a_malformed_request_is_refused_with_the_member() {
    let route = operation(&wrapped(ROUTE, ""));
    for (payload, error) in [
        (r#"{"from":"A"}"#, "400 to: it is required"),
        (r#"{"form":"A"}"#, "400 form: there is no such member; expected one of: from, via, to"),
        (r#"[{"arg3":"A"}]"#, "400 arg3: there is no such member"),
        (r#"[{"arg0":"A"},{"from":"B"}]"#, "400 from: it is given twice"),
        (r#"{"from":["A"],"to":"C"}"#, "400 from: expected a string"),
        (r#"["A"]"#, "400 argument 0 must be an object"),
        (r#""A""#, "400 the parameters must be an object"),
    ] {
        let found = request(&route, payload).unwrap_err();
        assert!(found.starts_with(error), "{found}");
    }
}

#[test]
fn axis2_gets_nil_for_a_parameter_that_is_omitted_before_another() {
    let route = operation(&as_axis2_pojo(&wrapped(ROUTE, "")));
    assert_eq!(
        request(&route, r#"{"from":"A","to":"C"}"#).unwrap(),
        r#"<from>A</from><via xsi:nil="true"></via><to>C</to>"#
    );
}

#[test]
fn only_axis2_gets_nil_for_a_required_parameter_that_is_null() {
    let wsdl = wrapped(ROUTE, "");
    let payload = r#"{"from":"A","to":null}"#;
    assert_eq!(request(&operation(&wsdl), payload).unwrap_err(), "400 to: it is required");
    let xml = request(&operation(&as_axis2_pojo(&wsdl)), payload).unwrap();
    assert!(xml.ends_with(r#"<to xsi:nil="true"></to>"#), "{xml}");
}

#[test]
fn scalars_are_read_leniently_and_written_as_xml_schema_spells_them() {
    for (type_name, json, xml) in [
        ("string", "007", "007"),
        ("string", r#""<a>&\r""#, "&lt;a&gt;&amp;&#13;"),
        ("int", r#""35""#, "35"),
        ("int", "3.5e1", "35"),
        ("long", "9223372036854775807", "9223372036854775807"),
        ("decimal", "1.10", "1.10"),
        ("decimal", "1E-8", "0.00000001"),
        ("decimal", "1e3", "1000"),
        ("double", "1.0E21", "1.0E21"),
        ("double", r#""-Infinity""#, "-INF"),
        ("boolean", r#""TRUE""#, "true"),
        ("date", r#""2020-02-29+14:00""#, "2020-02-29+14:00"),
        ("dateTime", r#""2020-01-02T03:04:05.678Z""#, "2020-01-02T03:04:05.678Z"),
        ("base64Binary", r#""YWJj""#, "YWJj"),
    ] {
        assert_eq!(scalar(type_name, json).as_deref(), Ok(xml), "{type_name} {json}");
    }
}

#[test]
fn a_scalar_that_does_not_fit_its_type_is_refused() {
    for (type_name, json, error) in [
        ("int", "3.5", "400 v: expected an integer"),
        ("byte", "128", "422 v: it is out of range; it must be at least -128 and at most 127"),
        ("unsignedLong", "-1", "422 v: it is out of range"),
        ("integer", "1e999999999", "400 v: expected an integer"),
        ("float", "1e39", "422 v: it is out of range"),
        ("decimal", r#""NaN""#, "400 v: expected a number"),
        ("boolean", "1", "400 v: expected true or false"),
        ("string", r#""a\u0000""#, "422 v: it contains U+0000"),
        ("date", r#""2021-02-29""#, "400 v: expected a date"),
        ("date", r#""2020-01-02T00:00:00Z""#, "400 v: expected a date"),
        ("time", r#""23:59:60""#, "400 v: expected a time"),
        ("base64Binary", r#""a""#, "400 v: expected base64"),
        ("hexBinary", r#""ABC""#, "400 v: expected pairs"),
        ("QName", r#""a b""#, "400 v: expected a name"),
    ] {
        let found = scalar(type_name, json).unwrap_err();
        assert!(found.starts_with(error), "{type_name} {json}: {found}");
    }
}

#[test]
fn facets_are_checked_through_every_level_of_restriction() {
    let types = r#"
        <xs:simpleType name="Price"><xs:restriction base="xs:decimal">
          <xs:minExclusive value="0"/><xs:fractionDigits value="2"/>
        </xs:restriction></xs:simpleType>
        <xs:simpleType name="Cheap"><xs:restriction base="t:Price">
          <xs:totalDigits value="3"/>
        </xs:restriction></xs:simpleType>
        <xs:simpleType name="Fuel"><xs:restriction base="xs:string">
          <xs:enumeration value="gas"/><xs:enumeration value="oil"/><xs:maxLength value="5"/>
        </xs:restriction></xs:simpleType>"#;
    let (cheap, fuel) = (r#"type="t:Cheap""#, r#"type="t:Fuel""#);
    for (attributes, json, expected) in [
        (cheap, "9.990", Ok("<v>9.990</v>")),
        (cheap, "0", Err("422 v: it is out of range; it must be above 0")),
        (cheap, "0.001", Err("422 v: it may have at most 2 decimal places")),
        (cheap, "10.01", Err("422 v: it may have at most 3 digits")),
        (fuel, "oil", Ok("<v>oil</v>")),
        (fuel, "coal", Err("422 v: it must be one of: gas, oil")),
        (fuel, "diesel", Err("422 v: its length must be at most 5")),
    ] {
        let found = request(&with_element(attributes, types), &format!("{{v:{json}}}"));
        assert_eq!(found.as_deref().map_err(String::as_str), expected);
    }
}

#[test]
fn an_array_is_repeated_elements_within_its_bounds() {
    let operation = with_element(r#"type="xs:int" minOccurs="2" maxOccurs="3""#, "");
    for (payload, expected) in [
        ("{v:[1,2]}", Ok("<v>1</v><v>2</v>")),
        ("{v:[1]}", Err("422 v: it has too few items")),
        ("{v:[1,2,3,4]}", Err("422 v: it has too many items; there is room for 3")),
        ("{v:[1,null]}", Err("400 v[1]: it may not be null")),
        ("{v:1}", Err("400 v: expected an array")),
    ] {
        assert_eq!(request(&operation, payload).as_deref().map_err(String::as_str), expected);
    }
}

#[test]
fn a_choice_takes_exactly_one_branch() {
    let content = r#"<xs:choice>
        <xs:element name="card" type="xs:string"/>
        <xs:sequence>
          <xs:element name="card" type="xs:string"/><xs:element name="pin" type="xs:int"/>
        </xs:sequence>
        <xs:element name="cash" type="xs:int"/>
      </xs:choice>"#;
    let pay = operation(&wrapped(content, ""));
    assert_eq!(request(&pay, "{cash:1}").unwrap(), "<cash>1</cash>");
    assert_eq!(request(&pay, "{card:c}").unwrap(), "<card>c</card>");
    assert_eq!(request(&pay, "{pin:1,card:c}").unwrap(), "<card>c</card><pin>1</pin>");
    assert!(request(&pay, "{card:c,cash:1}").unwrap_err().starts_with("400 cash: it belongs to"));
    assert!(request(&pay, "{}").unwrap_err().starts_with("400 one of these is required"));
}

#[test]
fn the_arrays_of_a_repeated_group_are_interleaved() {
    let group = r#"<xs:group name="Pair"><xs:sequence>
        <xs:element name="k" type="xs:string"/><xs:element ref="t:n"/>
      </xs:sequence></xs:group><xs:element name="n" type="xs:int"/>"#;
    let pairs = operation(&wrapped(r#"<xs:group ref="t:Pair" maxOccurs="unbounded"/>"#, group));
    assert_eq!(
        request(&pairs, "{n:[1,2],k:[a,b]}").unwrap(),
        "<k>a</k><ns0:n>1</ns0:n><k>b</k><ns0:n>2</ns0:n>"
    );
    assert_eq!(request(&pairs, "{n:[1],k:[a,b]}").unwrap_err(), "422 n: it has too few items");
}

#[test]
fn a_derived_type_is_named_only_where_it_differs() {
    let operation = with_element(r#"type="t:Vehicle""#, VEHICLES);
    assert_eq!(
        request(&operation, "{v:{axles:3,_type:Truck,plate:p,id:7}}").unwrap(),
        r#"<v xsi:type="ns0:Truck" id="7"><plate>p</plate><axles>3</axles></v>"#
    );
    assert_eq!(
        request(&operation, "{v:{_type:Vehicle,plate:p}}").unwrap(),
        "<v><plate>p</plate></v>"
    );
    assert_eq!(
        request(&operation, "{v:{_type:Bus}}").unwrap_err(),
        "422 v._type: it must be one of: Vehicle, Truck"
    );
    assert!(request(&operation, "{v:{plate:p,axles:3}}").unwrap_err().starts_with("400 v.axles:"));
}

#[test]
fn simple_content_is_the_member_value_and_an_attribute_stays_text() {
    let money = r#"<xs:complexType name="Money"><xs:simpleContent><xs:extension base="xs:decimal">
        <xs:attribute name="unit" type="xs:string" use="required"/>
      </xs:extension></xs:simpleContent></xs:complexType>"#;
    let operation = with_element(r#"type="t:Money""#, money);
    assert_eq!(
        request(&operation, r#"{"v":{"value":1.50,"unit":"\"><"}}"#).unwrap(),
        r#"<v unit="&quot;&gt;&lt;">1.50</v>"#
    );
    assert_eq!(request(&operation, "{v:{value:1}}").unwrap_err(), "400 v.unit: it is required");
}

#[test]
fn a_value_of_any_type_says_what_it_is() {
    let operation = with_element("", "");
    for (json, xml) in [
        (r#""7""#, r#"<v xsi:type="xs:string">7</v>"#),
        ("7", r#"<v xsi:type="xs:int">7</v>"#),
        ("7000000000", r#"<v xsi:type="xs:long">7000000000</v>"#),
        ("1.5", r#"<v xsi:type="xs:double">1.5</v>"#),
        ("true", r#"<v xsi:type="xs:boolean">true</v>"#),
        (r#"{"any":"<a/>"}"#, "<v><a></a></v>"),
    ] {
        assert_eq!(request(&operation, &format!(r#"{{"v":{json}}}"#)).unwrap(), xml);
    }
}

#[test]
fn a_string_of_xml_cannot_leave_its_element() {
    let open =
        r#"<xs:complexType name="Open"><xs:sequence><xs:any/></xs:sequence></xs:complexType>"#;
    let operation = with_element(r#"type="t:Open""#, open);
    let send = |xml: &str| request(&operation, &serde_json::json!({"v": xml}).to_string());
    assert_eq!(send("<a xmlns='n'>&lt;</a>").unwrap(), r#"<v><a xmlns="n">&lt;</a></v>"#);
    for xml in [
        "<a>",
        "</v><v>",
        "</fragment><fragment>",
        "</fragment><!--",
        "text",
        "<a>&#1;</a>",
        "<a>&entity;</a>",
        "<!DOCTYPE a><a/>",
        "<soapenv:Body/>",
        "<Include xmlns='http://www.w3.org/2004/08/xop/include' href='file:///a'/>",
    ] {
        assert!(send(xml).unwrap_err().starts_with("422 v: "), "{xml}");
    }
}

#[test]
fn an_rpc_operation_wraps_its_unqualified_parts() {
    let parts = r#"<part name="a" type="xs:int"/><part name="b" type="xs:QName"/>"#;
    let wsdl = wsdl("")
        .replace(r#"<part name="p" element="t:call"/>"#, parts)
        .replace("document", "rpc")
        .replace("<soap:body ", r#"<soap:body namespace="urn:rpc" "#);
    assert_eq!(
        body(&operation(&wsdl), r#"{"b":"{urn:q}n","a":1}"#).unwrap(),
        r#"<ns0:call xmlns:ns0="urn:rpc"><a>1</a><b xmlns:ns1="urn:q">ns1:n</b></ns0:call>"#
    );
}

#[test]
fn a_bare_part_of_a_simple_type_is_named_like_the_part() {
    let operation = operation(&wsdl(r#"<xs:element name="call" type="xs:int"/>"#));
    assert_eq!(body(&operation, "{p:1}").unwrap(), r#"<ns0:call xmlns:ns0="urn:t">1</ns0:call>"#);
    assert_eq!(reply(&operation, "2"), r#"{"response":2}"#);
}

#[test]
fn a_null_skips_an_optional_element_in_one_round_of_a_group() {
    let content = r#"<xs:sequence maxOccurs="unbounded">
        <xs:element name="k" type="xs:string"/><xs:element name="n" type="xs:int" minOccurs="0"/>
      </xs:sequence>"#;
    let pairs = operation(&wrapped(content, ""));
    assert_eq!(request(&pairs, "{k:[a,b],n:[null,7]}").unwrap(), "<k>a</k><k>b</k><n>7</n>");
}

#[test]
fn axis2_gets_no_nil_in_an_array_that_is_not_nillable() {
    let content =
        r#"<xs:sequence><xs:element name="v" type="xs:int" maxOccurs="9"/></xs:sequence>"#;
    let operation = operation(&as_axis2_pojo(&wrapped(content, "")));
    assert_eq!(request(&operation, "{v:[1,null]}").unwrap_err(), "400 v[1]: it may not be null");
}

#[test]
fn numbers_with_exponents_cannot_make_a_huge_request() {
    let operation = with_element(r#"type="xs:decimal" maxOccurs="unbounded""#, "");
    let payload = format!("{{v:[{}]}}", ["1e-999"; 20_000].join(","));
    assert!(request(&operation, &payload).unwrap_err().starts_with("413 "));
}
