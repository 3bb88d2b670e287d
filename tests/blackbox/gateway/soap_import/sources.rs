//! How a WSDL and its imports are read from a URL or a file.

use super::*;

#[tokio::test]
async fn a_url_gives_a_descriptor_that_loads_without_the_backend() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let url = mock.offer("/s/Fleet?wsdl", importing("Fleet?xsd=1"));
    mock.offer("/s/Fleet?xsd=1", SCHEMA);

    let report = site.run(&format!("service import {url}")).await.succeeds();

    let forward = format!("{}/s/Fleet", mock.url);
    assert_has(&report, &format!("with 1 operation: route\n  Calls go to {forward}\n"));
    assert_eq!(
        descriptor(&site, "Fleet"),
        json!({ "forward": forward, "wsdl": "wsdl/Fleet.wsdl", "operations": { "route": {} } })
    );
    assert_has(&text(&site, "Fleet.toml"), "\n#max_body = ");
    assert_has(&site.run("service list").await.succeeds(), &forward);
    assert_eq!(mock.requests(), ["/s/Fleet?wsdl", "/s/Fleet?xsd=1"]);
}

#[tokio::test]
async fn an_import_from_another_origin_is_named_and_not_fetched() {
    let (site, mock, other) = (Site::new(), Mock::start().await, Mock::start().await);
    let elsewhere = other.offer("/types.xsd", SCHEMA);
    let local = format!("file://{}", site.write("types.xsd", SCHEMA));

    refusal(&site, &mock.offer("/a?wsdl", importing(&elsewhere)), &elsewhere).await;
    refusal(&site, &mock.offer("/b?wsdl", importing(&local)), "types.xsd").await;
    site.write("fleet.wsdl", importing(&elsewhere));
    refusal(&site, "fleet.wsdl", &elsewhere).await;

    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn the_credential_is_sent_for_the_wsdl_and_its_imports() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let url = mock.offer("/private/Fleet?wsdl", importing("types.xsd"));
    mock.offer("/private/types.xsd", SCHEMA);
    let key = site.write("key.txt", format!("{CREDENTIAL}\n"));

    refusal(&site, &url, "--authorization-file").await;
    site.run(&format!("service import {url} --authorization-file key.txt")).await.succeeds();

    assert_eq!(descriptor(&site, "Fleet")["authorization_file"], key);
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let (site, mock, other) = (Site::new(), Mock::start().await, Mock::start().await);
    let url = mock.offer("/Fleet?wsdl", other.offer("/Fleet?wsdl", wsdl("Fleet", &["route"])));

    refusal(&site, &url, "redirects are not followed").await;

    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn a_document_that_is_too_large_or_no_wsdl_gets_a_clear_error() {
    let (site, mock) = (Site::new(), Mock::start().await);
    for number in 0..200 {
        let include = format!(r#"<include schemaLocation="{}.xsd"/><simpleType"#, number + 1);
        mock.offer(&format!("/{number}.xsd"), SCHEMA.replacen("<simpleType", &include, 1));
    }
    for (document, cause) in [
        (" ".repeat(5 << 20), "larger than 4 MiB"),
        (importing("0.xsd"), "over 100 files"),
        (importing("absent.xsd"), "absent.xsd cannot be read: the server answered 404"),
        ("<a>".repeat(100_000), "nested too deeply"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>".to_owned(), "entities"),
        ("<html/>".to_owned(), "neither a WSDL nor a schema"),
    ] {
        refusal(&site, &mock.offer("/Fleet?wsdl", document), cause).await;
    }
    assert!(!mock.requests().contains(&"/100.xsd".to_owned()));
}

#[tokio::test]
async fn a_failed_download_suggests_the_wsdl_query_only_for_a_given_url_without_a_query() {
    let (site, mock) = (Site::new(), Mock::start().await);

    refusal(&site, &format!("{}/Absent", mock.url), "add ?wsdl").await;

    let with_query = format!("{}/Absent?wsdl", mock.url);
    let with_absent_import = mock.offer("/fleet.wsdl", importing("absent.xsd"));
    for url in [with_query, with_absent_import] {
        let stderr = refusal(&site, &url, "404").await;
        assert!(!stderr.contains("add ?wsdl"), "{stderr}");
    }
}

#[tokio::test]
async fn no_error_quotes_a_password() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let host = mock.url.trim_start_matches("http://");
    site.write("fleet.wsdl", wsdl("Fleet", &["route"]));
    let address = "http://ada:hunter2@127.0.0.1:1/";
    site.write("own.wsdl", wsdl("Fleet", &["route"]).replace(ADDRESS, address));

    for (arguments, cause) in [
        (format!("http://ada:hunter2@{host}/a?wsdl"), "--authorization-file"),
        (format!("htp://ada:hunter2@{host}/a?wsdl"), "http://"),
        (format!("ada:hunter2@{host}/a"), "http://"),
        (format!("http://{host}/a?wsdl&key=hunter2"), "404"),
        (format!("fleet.wsdl --endpoint http://ada:hunter2@{host}"), "--endpoint"),
        (format!("fleet.wsdl --endpoint ada:hunter2@{host}"), "--endpoint"),
        (format!("fleet.wsdl --backend http://ada:hunter2@{host}"), "--backend"),
        ("own.wsdl".to_owned(), "--endpoint"),
    ] {
        let stderr = refusal(&site, &arguments, cause).await;

        assert!(!stderr.contains("hunter2"), "{stderr}");
    }
}

#[tokio::test]
async fn a_file_is_recognised_by_its_content_and_called_at_its_address() {
    let site = Site::new();
    let utf16 = format!("\u{feff}\n{}", importing("types/t.xsd"));
    site.write("saved.txt", Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)));
    site.write("types/t.xsd", SCHEMA);

    site.run("service import saved.txt").await.succeeds();

    assert_eq!(descriptor(&site, "Fleet")["forward"], ADDRESS);
    assert_has(&text(&site, "wsdl/Fleet.1.xsd"), "urn:types");
}
