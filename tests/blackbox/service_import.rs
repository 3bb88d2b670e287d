//! `axle service import` on archives without classes. `tests/outside` has those with.

use std::io::{Cursor, Write};

use crate::support::*;

const IMPORT: &str = "service import app.war --backend http://127.0.0.1:1/base";
const ORDERS: &str = r#"<service name="orders"><operation name="doPlace"/></service>"#;

fn zip(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn aar(services_xml: impl AsRef<[u8]>) -> Vec<u8> {
    zip(&[("META-INF/services.xml", services_xml.as_ref())])
}

/// A WAR with a good service, and then this one.
fn war(second: &[u8]) -> Vec<u8> {
    zip(&[("WEB-INF/services/a.aar", &aar(ORDERS)), ("WEB-INF/services/b.aar", second)])
}

fn descriptor(site: &Site, name: &str) -> String {
    std::fs::read_to_string(site.path(&format!("services/{name}.toml"))).unwrap()
}

#[tokio::test]
async fn a_descriptor_is_written_once_unless_forced() {
    let site = Site::new();
    site.write("app.war", aar(ORDERS));
    let key = site.write("key.txt", "Bearer abc");

    assert_has(&site.run(&format!("{IMPORT} --dry-run")).await.succeeds(), "Would write");
    assert!(!site.path("services").exists());
    site.run(&format!("{IMPORT}/services/ --identity jwt")).await.succeeds();
    let first = "forward = \"http://127.0.0.1:1/base/services/orders\"\nencode_output = \"once\"\n\
                 identity = \"jwt\"\n\n[operations.doPlace]\n";
    assert_eq!(descriptor(&site, "orders"), first);

    assert_has(&site.run(IMPORT).await.succeeds(), "Kept");
    site.run(&format!("{IMPORT} --force --authorization-file absent"))
        .await
        .fails_with("cannot read");
    assert_eq!(descriptor(&site, "orders"), first);
    site.run(&format!("{IMPORT} --force --authorization-file key.txt")).await.succeeds();
    assert_has(&descriptor(&site, "orders"), &format!("authorization_file = {key:?}"));
    assert!(!site.path("axle.db").exists());
}

#[tokio::test]
async fn a_service_with_an_access_rule_of_its_own_is_written_disabled() {
    let constraint = "<!DOCTYPE web-app PUBLIC 'a' 'b'><web-app><security-constraint><auth-constraint/>\
        <web-resource-collection><url-pattern>/services/e/*</url-pattern></web-resource-collection>\
        </security-constraint></web-app>";
    let group = r#"<serviceGroup>
        <service name="a"><module ref="rampart"/><operation name="x"/></service>
        <service name="b"><operation name="x"><parameter name="AuthorizationAction">/p</parameter></operation></service>
        <service name="c"><w:Policy xmlns:w="w"><w:SignedSupportingTokens/></w:Policy><operation name="x"/></service>
        <service name="d" activate="false"><operation name="x"/></service>
        <service name="e"><operation name="x"/></service>
        <service name="ee"><module ref="addressing"/><operation name="x"/></service>
    </serviceGroup>"#;
    let site = Site::new();
    site.write("app.war/WEB-INF/services/g.aar", aar(group));
    site.write("app.war/WEB-INF/web.xml", constraint);

    let outcome = site.run(IMPORT).await;

    for (name, rule) in [
        ("a", "Rampart"),
        ("b", "AuthorizationAction"),
        ("c", "WS-Security"),
        ("d", "activate"),
        ("e", "web.xml"),
    ] {
        assert_has(&descriptor(&site, name), "\nenabled = false\n");
        assert_has(&outcome.stderr, rule);
    }
    let listed = site.run("service list").await.succeeds();
    assert_eq!(listed.lines().filter(|line| line.contains("/base/")).count(), 1, "{listed}");
}

#[tokio::test]
async fn what_will_not_carry_over_is_named_and_its_text_stays_text() {
    let group = b"<?xml version='1.0' encoding='ISO-8859-1'?><serviceGroup>
        <service name='soap' scope='soapsession'><description>caf\xe9\n\"\nenabled = 1</description>
          <operation name='x'><messageReceiver class='org.apache.axis2.receivers.RawXMLINOutMessageReceiver'/></operation>
          <operation name='a]&#10;roles'/><parameter name='ServiceClass'>a.B</parameter></service>
        <service name='LoginService'/><service name='../up'/><service name='Orders'/></serviceGroup>";
    let site = Site::new();
    site.write("app.war", war(&aar(group)));

    let outcome = site.run(IMPORT).await;

    for warning in [
        "made for SOAP",
        "session",
        "a.B was not found",
        "Axle's own",
        "cannot name",
        "has that name",
    ] {
        assert_has(&outcome.stderr, warning);
    }
    assert_has(&outcome.succeeds(), "Left out a]\\nroles:");
    assert_has(&descriptor(&site, "soap"), "café \" enabled = 1");
    assert_has(&descriptor(&site, "soap"), "[operations.x]\narguments = \"any\"\n");
    assert_eq!(site.path("services").read_dir().unwrap().count(), 2);
    site.run("service list").await.succeeds();
}

#[tokio::test]
async fn a_bad_archive_gets_a_clear_error_and_nothing_is_written() {
    let whole = war(&aar(ORDERS));
    let mut flipped = aar(ORDERS);
    flipped[60] ^= 1;
    for (bytes, cause) in [
        (b"text".to_vec(), "not a zip file"),
        (whole[..whole.len() - 30].to_vec(), "damaged"),
        (war(&flipped), "b.aar!/META-INF/services.xml: it is damaged"),
        (zip(&[("index.html", b"")]), "holds no service"),
        (war(&zip(&[("a", b"")])), "no META-INF/services.xml"),
        (war(&aar(" ".repeat(5 << 20))), "too large"),
        (
            war(&aar("<!DOCTYPE s [<!ENTITY a SYSTEM 'axle.toml'>]><service>&a;</service>")),
            "entities",
        ),
        (war(&aar("<service name='&a;'/>")), "entities"),
        (war(&aar("<service>\n<a></service>")), "line 2"),
        (war(&aar("<service>")), "cut short"),
        (war(&aar("<a>".repeat(100_000))), "nested too deeply"),
        (war(&aar("<html/>")), "neither <service>"),
    ] {
        let site = Site::new();
        site.write("app.war", bytes);

        site.run(IMPORT).await.fails_with(cause);

        assert!(!site.path("services").exists());
    }
    let outcome = Site::new().run("service import a --backend http://a:hunter2@b").await;
    assert!(!outcome.stderr.contains("hunter2"));
    outcome.fails_with("--backend");
}
