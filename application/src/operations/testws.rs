//! Use cases: the test service of the Axis2 guide. They return raw text, which the gateway encodes.

use axle_domain::{TestwsRequest, TestwsResponse};

const SCRIPT: &str = r#"<script xmlns="http://www.w3.org/1999/xhtml">alert('Hello');</script> ">"#;

/// Answers a plain message with a cross-site-scripting payload, as the guide does to demonstrate
/// output encoding.
pub fn demonstrate(request: &TestwsRequest) -> TestwsResponse {
    TestwsResponse { messageout: request.is_plain_text().then(|| SCRIPT.to_owned()) }
}

/// Returns the message, which shows a client what the server read.
pub fn echo(request: TestwsRequest) -> TestwsResponse {
    TestwsResponse { messageout: request.messagein }
}
