//! The descriptors that a WSDL gives: their endpoints, names and operations.

use super::*;

#[tokio::test]
async fn an_endpoint_replaces_an_address_that_cannot_be_called() {
    for address in ["", "REPLACE_WITH_ACTUAL_URL", "jms:/queue"] {
        let site = Site::new();
        site.write("a.wsdl", wsdl("Fleet", &["route"]).replace(ADDRESS, address));

        refusal(&site, "a.wsdl", "--endpoint").await;
        let import = "service import a.wsdl --endpoint http://127.0.0.1:1/x?key=hunter2";
        let report = site.run(import).await.succeeds();

        assert_eq!(descriptor(&site, "Fleet")["forward"], "http://127.0.0.1:1/x?key=hunter2");
        assert!(!report.contains("hunter2"));
    }
}

#[tokio::test]
async fn a_url_without_a_query_gets_a_warning_unless_an_endpoint_is_given() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let import = format!("service import {}", mock.offer("/a.wsdl", wsdl("Fleet", &["route"])));

    assert_has(&site.run(&import).await.stderr, "--endpoint");
    let outcome = site.run(&format!("{import} --force --endpoint http://127.0.0.1:1/x")).await;

    assert_eq!(outcome.stderr, "");
    assert_eq!(descriptor(&site, "Fleet")["forward"], "http://127.0.0.1:1/x");
}

#[tokio::test]
async fn several_services_get_a_descriptor_and_an_endpoint_each() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let services = [
        service(0, "Fleet", ADDRESS, &["route"]),
        service(1, "Depot", "http://127.0.0.1:1/wrong/Yard", &["park"]),
        service(2, "Legacy", "http://127.0.0.1:1/wrong/Legacy", &["old"]),
    ];
    let url = mock.offer("/s/Fleet?wsdl", definitions("xs:string", &services.concat()));

    refusal(&site, &format!("{url} --name Cars"), "write OLD=Cars").await;
    refusal(&site, &format!("{url} --name Fleet=depot"), "two services would be named").await;
    refusal(&site, &format!("{url} --name Fleet=a --name Fleet=b"), "renamed twice").await;
    let outcome = site.run(&format!("service import {url} --name Depot=Garage")).await;

    assert_has(&outcome.stderr, "Legacy: it is left out, because none of its operations");
    outcome.succeeds();
    assert_eq!(descriptor(&site, "Fleet")["forward"], format!("{}/s/Fleet", mock.url));
    assert_eq!(descriptor(&site, "Garage")["forward"], format!("{}/s/Yard", mock.url));
    assert_eq!(descriptor(&site, "Garage")["wsdl_binding"], "B1");
    assert!(!site.path("services/Legacy.toml").exists());
    assert_has(&site.run("service list").await.succeeds(), "park");
}

#[tokio::test]
async fn names_that_axle_does_not_allow_are_changed_and_reported() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("../fleet.v2", &["get.all", "get_all"]));

    let report = site.run("service import a.wsdl").await.succeeds();

    assert_has(&report, "Renamed the service ../fleet.v2 to fleet_v2");
    assert_has(&report, "Renamed the operation get.all to get_all_2");
    assert_eq!(
        descriptor(&site, "fleet_v2")["operations"],
        json!({ "get_all_2": { "wsdl_operation": "get.all" }, "get_all": {} })
    );
    assert_has(&site.run("service list").await.succeeds(), "get_all_2");
}

#[tokio::test]
async fn a_wsdl_with_a_reserved_name_needs_another() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("LoginService", &["route"]));

    refusal(&site, "a.wsdl", "--name").await;
    refusal(&site, "a.wsdl --name testws", "Axle's own").await;
    refusal(&site, "a.wsdl --name ../up", "cannot name a service").await;
    refusal(&site, "a.wsdl --name Other=Legacy", "the services are LoginService").await;
    site.run("service import a.wsdl --name Legacy").await.succeeds();

    assert_eq!(descriptor(&site, "Legacy")["wsdl"], "wsdl/Legacy.wsdl");
}

#[tokio::test]
async fn mcp_offers_every_operation_and_renames_a_tool_whose_name_is_too_long() {
    let site = Site::new();
    let (fits, too_long) = ("a".repeat(58), "a".repeat(59));
    site.write("a.wsdl", wsdl("F", &[&fits, &too_long]));
    let operations = format!(r#"<operation name="{fits}"/><operation name="{too_long}"/>"#);
    site.write("aar/META-INF/services.xml", format!("<service>{operations}</service>"));

    for (source, name) in [("a.wsdl", "Fleet"), ("aar --backend http://127.0.0.1:1", "Depot")] {
        let printed =
            site.run(&format!("service import {source} --mcp --name {name}")).await.succeeds();

        let written = descriptor(&site, name);
        assert_eq!([&written["mcp"], &written["mcp_plain_text"]], [true, true]);
        assert_eq!(
            (&written["mcp_max_result"], &written["operations"][&fits]),
            (&json!("256KiB"), &json!({}))
        );
        assert_has(
            &printed,
            &format!("is named {}", string(&written["operations"][&too_long]["mcp_name"])),
        );
    }
    site.run("service list").await.succeeds();
}

#[tokio::test]
async fn a_wsdl_is_saved_once_unless_forced() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("Fleet", &["first"]));

    assert_has(&site.run("service import a.wsdl --dry-run").await.succeeds(), "Would write");
    assert!(!site.path("services").exists());
    site.run("service import a.wsdl").await.succeeds();
    site.write("a.wsdl", wsdl("Fleet", &["second"]));
    assert_has(&site.run("service import a.wsdl").await.succeeds(), "another name, use --name");
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "first");
    site.run("service import a.wsdl --force").await.succeeds();
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "second");

    std::fs::rename(site.path("services/Fleet.toml"), site.path("services/Old.toml")).unwrap();
    site.write("a.wsdl", wsdl("Fleet", &["third"]));
    site.run("service import a.wsdl").await.fails_with("Old.toml");
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "second");
}

#[tokio::test]
async fn no_descriptor_is_written_if_its_wsdl_cannot_be() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("Fleet", &["route"]));
    site.write("services/wsdl", "This file is in the folder's way.");

    site.run("service import a.wsdl").await.fails_with("Fleet.wsdl");

    assert_eq!(site.path("services").read_dir().unwrap().count(), 1);
}

#[tokio::test]
async fn a_security_policy_disables_the_service() {
    let site = Site::new();
    let policy = r#"<p:Policy xmlns:p="http://schemas.xmlsoap.org/ws/2004/09/policy">
        <s:SignedSupportingTokens xmlns:s="http://schemas.xmlsoap.org/ws/2005/07/securitypolicy"/>
        </p:Policy><soap:binding"#;
    site.write("a.wsdl", wsdl("Fleet", &["route"]).replace("<soap:binding", policy));

    let outcome = site.run("service import a.wsdl").await;

    assert_has(&outcome.stderr, "it is disabled, because");
    assert_has(&outcome.stderr, "policy");
    assert_eq!(descriptor(&site, "Fleet")["enabled"], false);
}

#[tokio::test]
async fn an_operation_that_cannot_be_mapped_is_left_out_and_one_must_remain() {
    let site = Site::new();
    site.write("none.wsdl", wsdl("Fleet", &[]));
    site.write("old.wsdl", wsdl("Fleet", &["old"]));
    site.write("both.wsdl", wsdl("Fleet", &["old", "route"]));

    refusal(&site, "none.wsdl", "no operation").await;
    refusal(&site, "old.wsdl", "encoded").await;
    let report = site.run("service import both.wsdl").await.succeeds();

    assert_has(&report, "Left out old: ");
    assert_eq!(descriptor(&site, "Fleet")["operations"], json!({ "route": {} }));
}
