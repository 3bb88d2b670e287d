//! `axle service import` on archives without classes. `tests/interop` tests those with classes.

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

/// Builds a WAR with two service archives: a valid one, and `second`.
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
                 identity = \"jwt\"\n\
                 # A request over server.max_body gets 413. To set another limit, uncomment the next line.\n\
                 #max_body = \"8MiB\"\n\n[operations.doPlace]\n";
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

const BEAN_SERVICE: &str = r#"<service name="orders"><operation name="doPlace"/>
    <parameter name="SpringBeanName">orders</parameter></service>"#;

/// Builds a class `A` that mentions Spring. Constant 5 is `LA;`, and constant 6 names its one
/// attribute.
fn class_file(attribute: &str, body: &[u8], more_constants: &[Vec<u8>]) -> Vec<u8> {
    let text = |text: &str| [&[1, 0, text.len() as u8], text.as_bytes()].concat();
    let constants = [
        text("A"),
        vec![7, 0, 1],
        text("org/springframework/stereotype/Service"),
        vec![7, 0, 3],
        text("LA;"),
        text(attribute),
    ];
    let count = (1 + constants.len() + more_constants.len()) as u16;
    [
        b"\xca\xfe\xba\xbe\0\0\0\x3d".as_slice(),
        &count.to_be_bytes(),
        &constants.concat(),
        &more_constants.concat(),
        &[0, 1, 0, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 1, 0, 6],
        &(body.len() as u32).to_be_bytes(),
        body,
    ]
    .concat()
}

/// Builds one class for each way in which a class file can nest.
fn nested_classes(depth: usize) -> Vec<Vec<u8>> {
    let arrays = [b"[\0\x01".repeat(depth), b"s\0\x01".to_vec()].concat();
    let annotations = [b"@\0\x05\0\x01\0\x01".repeat(depth), b"s\0\x01".to_vec()].concat();
    let annotated = |attribute, before: &[u8], value: &[u8]| {
        class_file(attribute, &[before, &[0, 5, 0, 1, 0, 1], value].concat(), &[])
    };
    let inside_itself = |attribute, before: &[u8]| {
        let mut body = Vec::new();
        for level in (0..depth).rev() {
            let length = (level * (before.len() + 8) + before.len() + 2) as u32;
            body.extend([before, &[0, 1, 0, 6], &length.to_be_bytes()].concat());
        }
        class_file(attribute, &[&body, before, &[0, 0]].concat(), &[])
    };
    vec![
        annotated("RuntimeVisibleAnnotations", &[0, 1], &arrays),
        annotated("RuntimeInvisibleAnnotations", &[0, 1], &annotations),
        annotated("RuntimeVisibleParameterAnnotations", &[1, 0, 1], &arrays),
        annotated("RuntimeVisibleTypeAnnotations", &[0, 1, 0x13, 0], &arrays),
        class_file("AnnotationDefault", &arrays, &[]),
        inside_itself("Code", &[0; 10]),
        inside_itself("Record", &[0, 1, 0, 1, 0, 5]),
    ]
}

fn war_with_class(services_xml: &str, class: &[u8]) -> Vec<u8> {
    zip(&[("WEB-INF/services/a.aar", &aar(services_xml)), ("WEB-INF/classes/A.class", class)])
}

#[tokio::test]
async fn a_class_that_nests_too_deeply_is_named_in_an_error() {
    let class_service = r#"<service><parameter name="ServiceClass">A</parameter></service>"#;
    let site = Site::new();
    for (shallow, deep) in nested_classes(10).iter().zip(nested_classes(100_000)) {
        site.write("app.war", war_with_class(class_service, shallow));
        site.run(IMPORT).await.succeeds();
        for services_xml in [class_service, BEAN_SERVICE] {
            site.write("app.war", war_with_class(services_xml, &deep));
            site.run(IMPORT).await.fails_with("A.class: its annotations or attributes are nested");
        }
    }

    // Each dynamic constant refers to the one after it, and the last to a text.
    let dynamic = |next: u16| [[17, 0, 0].as_slice(), &next.to_be_bytes()].concat();
    let chain: Vec<_> = (8..65_000).chain([1]).map(dynamic).collect();
    let chained = class_file("Other", &[], &chain);
    site.write("app.war", war_with_class(class_service, &chained));
    site.run(IMPORT).await.fails_with("A.class: it is damaged (a constant refers");
    site.write("app.war", war_with_class(BEAN_SERVICE, &chained));
    assert_has(&site.run(IMPORT).await.stderr, "A.class was not searched for beans");
}

#[tokio::test]
async fn an_xml_file_that_cannot_be_searched_for_beans_is_named() {
    let padding = " ".repeat(5 << 20);
    let site = Site::new();
    site.write("app.war/WEB-INF/services/a.aar", aar(BEAN_SERVICE));
    for (text, cause) in [
        (format!("<beans>{padding}</beans>"), "context.xml: it is too large"),
        ("<beans><bean></beans>".to_owned(), "context.xml: line 1"),
        ("<beans>&shared;</beans>".to_owned(), "entities"),
    ] {
        site.write("app.war/WEB-INF/context.xml", text);
        site.run(IMPORT).await.fails_with(cause);
    }
    site.write("app.war/WEB-INF/context.xml", format!("<cities>{padding}</cities>"));
    site.write("app.war/WEB-INF/template.xml", "<unclosed>");

    let outcome = site.run(IMPORT).await;

    assert_has(&outcome.stderr, "context.xml was not searched for beans");
    assert!(!outcome.stderr.contains("template.xml"));
    outcome.succeeds();
    site.write("app.war/WEB-INF/lib/a.jar", zip(&[("packed.xml", b"<beans>")]));
    let outcome = site.run(IMPORT).await;
    assert_has(&outcome.stderr, "a.jar!/packed.xml was not searched for beans");
    outcome.succeeds();
}

#[tokio::test]
async fn an_unknown_module_or_handler_is_named_in_a_warning() {
    let group = r#"<serviceGroup><module ref="of-group"/>
        <service name="a"><module ref="site-authorization"/><operation name="x"/></service>
        <service name="b"><operation name="x"><module ref="ping-guard"/></operation>
            <module ref="addressing-1.8.2"/></service>
    </serviceGroup>"#;
    let axis2_xml = r#"<axisconfig><module ref="addressing"/><module ref="of-server"/>
        <messageBuilders><messageBuilder contentType="application/json"/></messageBuilders>
        <phaseOrder><phase><handler class="org.example.Guard"/>
            <handler class="org.apache.axis2.dispatchers.RequestURIBasedDispatcher"/>
        </phase></phaseOrder></axisconfig>"#;
    let site = Site::new();
    site.write("app.war/WEB-INF/services/g.aar", aar(group));
    site.write("app.war/WEB-INF/conf/axis2.xml", axis2_xml);

    let outcome = site.run(IMPORT).await;

    let expected = [
        "a: it engages the module of-group,",
        "a: it engages the module site-authorization,",
        "b: it engages the module of-group,",
        "b: it engages the module ping-guard,",
        "axis2.xml engages the module of-server,",
        "axis2.xml adds the handler org.example.Guard,",
    ];
    for warning in expected {
        assert_has(&outcome.stderr, warning);
    }
    assert_eq!(outcome.stderr.matches("which Axle does not know").count(), expected.len());
    assert!(!outcome.succeeds().contains("disabled"));
}

#[tokio::test]
async fn a_repository_is_imported_with_its_configuration() {
    let axis2_xml = r#"<axisconfig><parameter name="servicePath">api</parameter>
        <messageBuilders><messageBuilder contentType="application/json"/></messageBuilders>
        <module ref="rampart"/></axisconfig>"#;
    for place in ["repository/conf/axis2.xml", "repository/axis2.xml", "conf/axis2.xml"] {
        for imported in ["repository", "repository/services/a.aar"] {
            let site = Site::new();
            site.write("repository/services/a.aar", aar(ORDERS));
            site.write("repository/modules/modules.list", "");
            site.write(place, axis2_xml);

            site.run(&IMPORT.replace("app.war", imported)).await.succeeds();

            assert_has(&descriptor(&site, "orders"), "/base/api/orders");
            assert_has(&descriptor(&site, "orders"), "\nenabled = false\n");
        }
    }
}

#[tokio::test]
async fn a_repository_without_its_configuration_is_imported_with_a_warning() {
    let site = Site::new();
    site.write("app.zip", zip(&[("services/orders/META-INF/services.xml", ORDERS.as_bytes())]));

    let outcome = site.run(&IMPORT.replace("app.war", "app.zip")).await;

    assert_has(&outcome.stderr, "no axis2.xml was found");
    outcome.succeeds();
    assert_has(&descriptor(&site, "orders"), "[operations.doPlace]");
}
