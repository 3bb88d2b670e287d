//! Declares `testws`, the test service of the Axis2 guide.

use axle_application::Error;
use axle_application::operations::testws;
use axle_domain::{TestwsRequest, TestwsResponse};
use axle_gateway::{CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;

use crate::Status;

type Call = CoreCall<()>;

pub(crate) fn service() -> Service {
    let demonstrate = Operation::fallible("doTestws", demonstrate)
        .summary("Answer a plain message with a script, which the encoder defuses")
        .read_only(true)
        .example([json!({ "messagein": "hello" })]);
    let echo = Operation::fallible("doEcho", echo)
        .summary("Show what the server read")
        .read_only(true)
        .example([json!({ "messagein": "<b>fish & chips</b>" })]);
    Service::new("testws")
        .description("The test service of the Axis2 guide.")
        .operation(demonstrate)
        .operation(echo)
}

#[derive(Object)]
#[oai(rename = "Axle.MessageIn")]
struct MessageIn {
    messagein: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.MessageOut")]
struct MessageOut {
    messageout: Option<String>,
    status: Status,
}

async fn demonstrate(_: Call, MessageIn { messagein }: MessageIn) -> Result<MessageOut, Error> {
    Ok(testws::demonstrate(&TestwsRequest { messagein }).into())
}

async fn echo(_: Call, MessageIn { messagein }: MessageIn) -> Result<MessageOut, Error> {
    Ok(testws::echo(TestwsRequest { messagein }).into())
}

impl From<TestwsResponse> for MessageOut {
    fn from(TestwsResponse { messageout }: TestwsResponse) -> Self {
        let status = if messageout.is_some() { Status::Ok } else { Status::Failed };
        Self { messageout, status }
    }
}
