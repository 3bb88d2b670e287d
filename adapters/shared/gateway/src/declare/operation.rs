//! One typed operation: its declaration, and how it is run.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use axle_application::operations::{CatalogOperation, Rules, ServiceRules, ToolChoice};
use axle_domain::{Access, InvalidRole};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::handler::{Handler, OperationFuture};
use super::{StateCell, parse_rate, require};
use crate::{Answer, Encoding, Fault, Invocation, Invoke, Signature};

type Start<S> = Box<dyn Fn(Arc<S>, Invocation<'_>) -> Result<OperationFuture, Fault> + Send + Sync>;

/// An async function, and the name that clients call it by.
#[must_use]
pub struct Operation<S = ()> {
    name: String,
    access: Result<Access, InvalidRole>,
    timeout: Option<Duration>,
    rate_limit: Option<String>,
    tool: ToolChoice,
    tool_plain_text: Option<bool>,
    tool_name: Option<String>,
    signature: Signature,
    start: Start<S>,
}

/// An operation together with its service's state and its timeout, ready to be invoked.
struct BoundOperation<S> {
    state: StateCell<S>,
    timeout: Duration,
    signature: Signature,
    start: Start<S>,
}

impl<S: Send + Sync + 'static> Operation<S> {
    /// Creates an operation. `function` is an `async fn(Call<S>, A, B, …) -> Result<R, Fault>` with
    /// up to eight arguments after the [`Call`](crate::Call).
    ///
    /// If `R` is `()` the operation is in-only, and answers 202 once the function has succeeded.
    pub fn new<Shape, H: Handler<S, Fault, Shape>>(name: &str, function: H) -> Self {
        Self::fallible(name, function)
    }

    /// Like [`new`](Self::new), for a function that fails with an error type of your own, which
    /// implements [`IntoFault`](crate::IntoFault).
    pub fn fallible<Shape, E, H: Handler<S, E, Shape>>(name: &str, function: H) -> Self {
        let types = H::types();
        Self {
            name: name.to_owned(),
            access: Ok(Access::default()),
            timeout: None,
            rate_limit: None,
            tool: ToolChoice::default(),
            tool_plain_text: None,
            tool_name: None,
            signature: types.signature(),
            start: Box::new(move |state, call| function.start(state, call, &types)),
        }
    }

    /// Sets the operation's summary, which is one line of plain text.
    pub fn summary(mut self, text: &str) -> Self {
        self.signature.summary = text.to_owned();
        self
    }

    /// Admits only callers who hold one of these roles, on top of what the service requires.
    pub fn roles<'a>(self, any_of: impl IntoIterator<Item = &'a str>) -> Self {
        Self { access: require(self.access, any_of), ..self }
    }

    /// Overrides the setting `services.timeout`. When the time is up, the function is cancelled at
    /// its next `.await` and the client gets 504.
    pub fn timeout(self, limit: Duration) -> Self {
        Self { timeout: Some(limit), ..self }
    }

    /// Limits each account's calls to this operation, as in `"10/1m"`, in place of its service's
    /// limit.
    pub fn rate_limit(self, rate: &str) -> Self {
        Self { rate_limit: Some(rate.to_owned()), ..self }
    }

    /// Offers the operation to AI agents, as the MCP tool `SERVICE_OPERATION`.
    pub fn mcp(mut self) -> Self {
        self.tool.is_offered = Some(true);
        self
    }

    /// Gives AI agents the exact text of this operation's results and faults, as
    /// [`Service::mcp_plain_text`](crate::Service::mcp_plain_text) does for a whole service.
    pub fn mcp_plain_text(self) -> Self {
        Self { tool_plain_text: Some(true), ..self }
    }

    /// Sets the name of the operation's tool, in up to 64 letters, digits, `_` or `-`.
    pub fn mcp_name(self, name: &str) -> Self {
        Self { tool_name: Some(name.to_owned()), ..self }
    }

    /// Tells agents whether the operation changes nothing. This is a hint, which Axle does not
    /// enforce.
    pub fn read_only(mut self, hint: bool) -> Self {
        self.tool.read_only = Some(hint);
        self
    }

    /// Tells agents whether the operation may delete or overwrite data. This is only a hint.
    pub fn destructive(mut self, hint: bool) -> Self {
        self.tool.destructive = Some(hint);
        self
    }

    /// Tells agents whether a second call with the same arguments has no further effect. This is
    /// only a hint.
    pub fn idempotent(mut self, hint: bool) -> Self {
        self.tool.idempotent = Some(hint);
        self
    }

    /// Sets whether the reply is encoded. `false` suits URLs and other exact text, but a client
    /// must then escape that text before putting it into a page. Faults are always encoded.
    pub fn encode_output(mut self, encode: bool) -> Self {
        self.signature.encoding = if encode { Encoding::Always } else { Encoding::Never };
        self
    }

    /// Sets the example arguments that Swagger UI shows, in place of ones generated from the types.
    pub fn example(mut self, arguments: impl IntoIterator<Item = serde_json::Value>) -> Self {
        self.signature.example = Some(arguments.into_iter().collect());
        self
    }

    pub(super) fn bind(
        self,
        state: StateCell<S>,
        default_timeout: Duration,
        service: ServiceRules<'_>,
    ) -> Result<(String, CatalogOperation<Arc<dyn Invoke>>), String> {
        let Self {
            name,
            access,
            timeout,
            rate_limit,
            tool,
            tool_plain_text,
            tool_name,
            signature,
            start,
        } = self;
        let access = access.map_err(|error| format!("{name}: {error}"))?;
        let timeout = timeout.unwrap_or(default_timeout);
        let rules = Rules {
            access: Some(access),
            rate_limit: parse_rate(rate_limit)?,
            tool,
            tool_plain_text,
            tool_name,
            tool_max_result: None,
        };
        let operation: Arc<dyn Invoke> =
            Arc::new(BoundOperation { state, timeout, signature, start });
        let entry = service.entry(&name, &rules, operation);
        Ok((name, entry))
    }
}

impl<S: Send + Sync> Invoke for BoundOperation<S> {
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>> {
        Box::pin(async move {
            let state = self.state.get().ok_or("the service has not been set up")?;
            let work = async { (self.start)(state.clone(), invocation)?.await };
            match tokio::time::timeout(self.timeout, AssertUnwindSafe(work).catch_unwind()).await {
                Ok(Ok(outcome)) => {
                    outcome.map(|answer| answer.with_encoding(self.signature.encoding))
                }
                Ok(Err(panic)) => {
                    Err(Fault::internal(format_args!("panic: {}", panic_message(&*panic))))
                }
                Err(_) => Err(Fault::new(504, "the operation took too long")
                    .because(format_args!("no result within {:?}", self.timeout))),
            }
        })
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
