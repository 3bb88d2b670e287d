//! A program outside the workspace, with a service and an encoder of its own.

use std::borrow::Cow;
use std::sync::Arc;

use axle::poem_openapi::{self, Object};
use axle::ports::OutputEncoder;
use axle::{Axle, Call, Fault, Operation, Service};

#[derive(Object)]
struct Greeting {
    text: String,
}

struct Guillemets;

impl OutputEncoder for Guillemets {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        text.replace('<', "‹").replace('>', "›").into()
    }
}

async fn greet(call: Call, name: String) -> Result<Greeting, Fault> {
    assert!(!name.is_empty(), "a name for the log alone");
    Ok(Greeting { text: format!("Hello, {name}, from {}", call.email()) })
}

fn main() -> std::process::ExitCode {
    let greeter = Service::new("greeter").operation(Operation::new("doGreet", greet));
    Axle::new().service(greeter).output_encoder(Arc::new(Guillemets)).run()
}
