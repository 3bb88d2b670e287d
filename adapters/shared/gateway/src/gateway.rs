//! The pipeline of a call: confirm the credential, admit, invoke, encode and report.

use std::borrow::Cow;
use std::sync::Arc;

use axle_application::operations::{Admitted, ToolCalls};
use axle_application::tokens::{Authenticated, Authenticator};
use axle_application::{Client, Error};
use axle_domain::ports::OutputEncoder;
use axle_domain::{Credential, Principal};
use axle_json::{Envelope, Fields, Value};
use http::HeaderMap;
use http::header::AUTHORIZATION;

use crate::answer::finish_with_fault;
use crate::encoding::TextEncoder;
use crate::{
    Answer, CallReport, Directory, Failure, Fault, IntoFault, Invocation, MemoryBudget, Outcome,
    Parameters, Request, Reservation, ResponseContext, Services, bearer_token,
};

/// The only way to call an operation. An inbound adapter parses a request into a [`CallRequest`],
/// and frames the [`Outcome`] in its own protocol.
pub struct Gateway {
    pub directory: Arc<Directory>,
    pub authenticator: Authenticator,
    pub tool_calls: ToolCalls,
    pub encoder: Arc<dyn OutputEncoder>,
    pub budget: Arc<MemoryBudget>,
}

/// A call, as an inbound adapter has parsed it.
pub struct CallRequest<'a> {
    /// The catalog that was current when the request's body had arrived.
    pub services: &'a Services,
    /// The name of a service that exists, or that existed when the request began.
    pub service: &'a str,
    pub operation: Cow<'a, str>,
    /// The operation's input, or the reason why the adapter could not make one from the request.
    pub payload: Result<Value<'a>, Fault>,
    /// The result of [`Gateway::authenticate`]. It is `None` only for the login service.
    pub authenticated: Option<Authenticated>,
    pub headers: &'a HeaderMap,
    pub query: Option<&'a str>,
    /// The members of the result that the client wants, if it does not want all of them.
    pub fields: Option<&'a Fields>,
    pub kind: CallKind<'a>,
    /// The call's memory, which covers the request already.
    pub reservation: &'a Reservation,
}

/// How an operation is called. Every rule that differs between the two kinds is in this file.
#[derive(Clone, Copy)]
pub enum CallKind<'a> {
    /// A client calls the operation itself.
    Direct,
    /// An agent calls the operation as the tool with this name.
    Tool { name: &'a str, plain_text: bool },
}

impl Gateway {
    /// Checks the request's bearer token. An adapter does this before it reads the body.
    pub async fn authenticate(
        &self,
        headers: &HeaderMap,
        report: &mut CallReport,
    ) -> Result<Authenticated, Fault> {
        let token = required_token(headers)?;
        let authenticated =
            self.authenticator.authenticate(token).await.map_err(Error::into_fault)?;
        report.set_caller(authenticated.caller());
        Ok(authenticated)
    }

    /// Returns the caller as they are now. Their token may have been revoked, or their roles
    /// changed, while the body was arriving.
    pub async fn confirm(
        &self,
        earlier: Authenticated,
        headers: &HeaderMap,
    ) -> Result<Arc<Principal>, Fault> {
        let token = required_token(headers)?;
        self.authenticator.confirm(earlier, token).await.map_err(Error::into_fault)
    }

    /// Runs a call and reports how it ended. A streamed reply is reported when its stream ends.
    ///
    /// Dropping the future cancels the call.
    pub async fn call<'a>(
        &'a self,
        request: CallRequest<'a>,
        report: &mut CallReport,
    ) -> Outcome<'a> {
        report.set_service(request.service);
        // Only names from the catalog are reported, so that clients cannot invent metric labels.
        if request.services.operation(request.service, &request.operation).is_ok() {
            report.set_operation(&request.operation);
        }
        let context = self.response_context(request.kind, request.reservation);
        let fields = request.fields;
        let answer = self.admit_and_invoke(request, report.client(), context).await;
        match answer {
            Ok(answer) => answer.finish(fields, context, report),
            Err(fault) => finish_with_fault(fault, context, report),
        }
    }

    /// Encodes and reports the fault of a request that was refused before it became a call.
    pub fn refuse(&self, fault: Fault, report: &mut CallReport) -> Outcome<'_> {
        let encoder = TextEncoder::Encode(&*self.encoder);
        Failure::from_fault(fault, encoder, report.client().request_id).report(report)
    }

    async fn admit_and_invoke(
        &self,
        request: CallRequest<'_>,
        client: Client,
        response_context: ResponseContext<'_>,
    ) -> Result<Answer, Fault> {
        let CallRequest { services, service, operation, headers, kind, .. } = request;
        let caller = match request.authenticated {
            Some(earlier) => Some(self.confirm(earlier, headers).await?),
            None => None,
        };

        if let CallKind::Tool { name, .. } = kind {
            let caller = caller.as_deref().ok_or_else(|| Error::NoToken.into_fault())?;
            // An agent must not learn that a forbidden tool exists, so this check comes before the
            // rate limit and before any complaint about the input.
            services
                .permit(service, &operation, Some(caller))
                .map_err(|error| error.into_fault().into_access_denied())?;
            // The future is boxed, so that it does not enlarge the future of every direct call.
            let begin = Box::pin(self.tool_calls.begin(caller, name, client));
            begin.await.map_err(Error::into_fault)?;
        }

        let Admitted { operation: target, caller, .. } =
            services.admit(service, &operation, caller).map_err(Error::into_fault)?;
        let mut envelope = Envelope { operation, payload: request.payload? };
        if matches!(target.signature().parameters, Parameters::Unknown | Parameters::Listed(_)) {
            envelope.check_arguments().map_err(|error| Fault::new(400, error.to_string()))?;
        }
        envelope.payload.drop_repeated_members();

        let authorization = match &caller {
            Some(caller) if may_forward_token(caller, kind) => headers.get(AUTHORIZATION),
            _ => None,
        };
        let request = Request {
            envelope,
            client,
            headers,
            authorization,
            query: request.query,
            fields: request.fields,
            response_context,
        };
        target.invoke(Invocation { request, services, caller }).await
    }

    fn response_context<'a>(
        &'a self,
        kind: CallKind<'_>,
        reservation: &'a Reservation,
    ) -> ResponseContext<'a> {
        let direct = ResponseContext {
            reservation,
            framing_copies: 0,
            encoder: &self.encoder,
            can_stream: true,
            plain_text: false,
        };
        match kind {
            CallKind::Direct => direct,
            // A tool's result is a single message. It holds the reply both as text and as structured
            // content, and each of the two is made before it is copied into the message.
            CallKind::Tool { plain_text, .. } => {
                ResponseContext { framing_copies: 3, can_stream: false, plain_text, ..direct }
            }
        }
    }
}

fn required_token(headers: &HeaderMap) -> Result<&str, Fault> {
    bearer_token(headers).ok_or_else(|| Error::NoToken.into_fault())
}

/// Returns whether a backend may be given the caller's own token.
fn may_forward_token(caller: &Principal, kind: CallKind<'_>) -> bool {
    match (&caller.credential, kind) {
        (Credential::Login, CallKind::Direct) => true,
        // MCP forbids a server to pass its client's token on.
        (Credential::Login, CallKind::Tool { .. }) => false,
        // A key lasts for months, and a backend has no way to check one.
        (Credential::ApiKey(_), _) => false,
        // The provider's token may work elsewhere in the company.
        (Credential::Provider(_), _) => false,
    }
}
