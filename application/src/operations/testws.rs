//! Use cases: the guide's test service. They return raw text; encoding it is not their job.

use axle_domain::{TestwsRequest, TestwsResponse};

const SCRIPT: &str = r#"<script xmlns="http://www.w3.org/1999/xhtml">alert('Hello');</script> ">"#;

/// The guide's demonstration: a plain message is answered with a cross-site-scripting attack.
pub fn demonstrate(request: &TestwsRequest) -> TestwsResponse {
    TestwsResponse { messageout: request.is_plain_text().then(|| SCRIPT.to_owned()) }
}

/// Shows a client what the server read.
pub fn echo(request: TestwsRequest) -> TestwsResponse {
    TestwsResponse { messageout: request.messagein }
}
