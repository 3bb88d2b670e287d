//! Imports from archives, whose services speak SOAP or JSON.

use super::*;

#[tokio::test]
async fn a_renamed_service_of_an_archive_keeps_its_url() {
    let site = Site::new();
    let group = r#"<serviceGroup><service name="loginService"><operation name="x"/></service>
        <service name="orders"><operation name="x"/></service></serviceGroup>"#;
    site.write("aar/META-INF/services.xml", group);
    let import = "service import aar --backend http://127.0.0.1:1";

    assert_has(&site.run(import).await.stderr, "--name");
    site.run(&format!("{import} --name legacy")).await.succeeds();

    assert_eq!(descriptor(&site, "legacy")["forward"], "http://127.0.0.1:1/services/loginService");
}

#[tokio::test]
async fn a_flag_for_the_other_kind_of_input_is_refused() {
    let (site, mock) = (soap_war("<service/>"), Mock::start().await);
    let url = &mock.url;
    site.write("a.wsdl", wsdl("Fleet", &["route"]));

    refusal(&site, "app", "an archive needs --backend").await;
    refusal(&site, &format!("app --backend {url} --endpoint {url}"), "is for a WSDL").await;
    refusal(&site, &format!("a.wsdl --backend {url}"), "is for an archive").await;
    refusal(&site, &format!("{url}?wsdl --backend {url}"), "is for an archive").await;

    assert!(mock.requests().is_empty());
}

#[tokio::test]
async fn a_soap_war_takes_each_wsdl_from_the_archive_or_else_from_the_backend() {
    let site = soap_war(
        r#"<serviceGroup><service name="Fleet"/><service name="Lost"/>
        <service name="Depot"><operation name="absent"/>
          <excludeOperations><operation>wipe</operation></excludeOperations></service>
        <service name="Vault"><module ref="rampart"/></service></serviceGroup>"#,
    );
    site.write("app/WEB-INF/services/a/META-INF/any name.wsdl", importing("../my types.xsd"));
    site.write("app/WEB-INF/services/a/my types.xsd", SCHEMA);
    site.write("key.txt", CREDENTIAL);
    let mock = Mock::start().await;
    mock.offer("/private/services/Depot?wsdl", wsdl("Depot", &["park", "wipe"]));
    mock.offer("/private/services/Vault?wsdl", wsdl("Vault", &["open"]));
    let backend = format!("{}/private", mock.url);

    let import = format!("service import app --backend {backend} --authorization-file key.txt");
    let outcome = site.run(&format!("{import} --name Depot=Yard")).await;

    assert_has(&outcome.stderr, "Lost: it is disabled, because it speaks SOAP");
    assert_has(&outcome.stderr, "404");
    assert_has(&outcome.stderr, "Vault: it is disabled, because its access rule");
    assert_has(&outcome.succeeds(), "Left out wipe: services.xml excludes it");
    for (name, operations, enabled) in [
        ("Fleet", json!({ "route": {} }), Value::Null),
        ("Yard", json!({ "park": {} }), Value::Null),
        ("Vault", json!({ "open": {} }), json!(false)),
        ("Lost", Value::Null, json!(false)),
    ] {
        let written = descriptor(&site, name);
        assert_eq!([&written["operations"], &written["enabled"]], [&operations, &enabled]);
        assert_eq!(written.get("encode_output"), None);
    }
    assert_eq!(descriptor(&site, "Yard")["forward"], format!("{backend}/services/Depot"));
    assert!(!mock.requests().iter().any(|target| target.contains("Fleet")));
    assert_has(&site.run("service list").await.succeeds(), "park");
}

#[tokio::test]
async fn a_wsdl_in_an_archive_cannot_import_a_file_outside_it() {
    let (site, mock) = (soap_war(r#"<service name="Fleet"/>"#), Mock::start().await);
    site.write("app/WEB-INF/services/types.xsd", SCHEMA);
    for location in ["../../types.xsd", "..%2F..%2Ftypes.xsd"] {
        site.write("app/WEB-INF/services/a/META-INF/Fleet.wsdl", importing(location));

        let outcome = site.run(&format!("service import app --force --backend {}", mock.url)).await;

        assert_has(&outcome.stderr, "Fleet.wsdl is not used");
        assert_eq!(descriptor(&site, "Fleet")["enabled"], false);
    }
}

#[tokio::test]
async fn an_archive_is_json_if_it_has_a_json_builder_or_no_axis2_xml() {
    let site = soap_war(
        r#"<service><operation name="x"><parameter name="mcpReadOnly">true</parameter></operation>
        </service>"#,
    );
    let mock = Mock::start().await;
    let import = format!("service import app --force --backend {}", mock.url);
    let axis2_xml =
        site.write("app/WEB-INF/conf/axis2.xml", STOCK_AXIS2_XML.replace("/xml", "/json"));

    assert!(!site.run(&import).await.stderr.contains("?wsdl"));
    let with_builder = descriptor(&site, "a");
    std::fs::remove_file(axis2_xml).unwrap();
    assert_has(&site.run(&import).await.stderr, "?wsdl");

    assert_eq!(descriptor(&site, "a"), with_builder);
    assert_eq!(with_builder["encode_output"], "once");
    let tool = json!({ "mcp": true, "mcp_plain_text": true, "read_only": true });
    assert_eq!(with_builder["operations"]["x"], tool);
    assert!(mock.requests().is_empty());
}
