//! Whatever a SOAP backend sends, the result is an error or valid JSON. Whatever of that JSON is
//! accepted as a request gives well-formed XML.
#![no_main]

use std::sync::LazyLock;

use axle_soap::{Documents, Operation, Outcome, SoapFault};
use serde::de::IgnoredAny;

static ECHO: LazyLock<Operation> = LazyLock::new(|| {
    let wsdl = include_bytes!("../seeds/wsdl/echo.wsdl");
    let root = "http://backend/a.wsdl".parse().unwrap();
    let documents = Documents::load(root, &mut |_| Ok(wsdl.to_vec())).unwrap();
    documents.service(None).unwrap().operation("echo").unwrap().clone()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let content_type = if input.starts_with(b"--") { "multipart/related; boundary=B" } else { "" };
    let json = match ECHO.read_reply(content_type, input, 1 << 20) {
        Ok(Outcome::Json(json)) => json,
        Ok(Outcome::Fault(SoapFault { declared: Some((_, data)), .. })) => data,
        _ => return,
    };
    serde_json::from_slice::<IgnoredAny>(&json).unwrap();

    let Ok(reply) = axle_json::read_reply(str::from_utf8(&json).unwrap()) else { return };
    if let Some(Ok(request)) = reply.member("response").map(|value| ECHO.write_request(value))
        && let Err(error) = axle_xml::Element::parse(&request)
    {
        assert!(error.to_string().contains("nested too deeply"), "{error}");
    }
});
