//! SOAP's binding to HTTP: the request's headers, and what each status of a reply means.

use std::fmt::Display;

use axle_gateway::{Answer, Fault, Relayed, fault};
use axle_json::{Envelope, Value};
use axle_upstream::{Addresses, Message, Protocol, Reply};
use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderValue, StatusCode};

use crate::operation::Version;
use crate::{Operation, Outcome, ReplyError, SoapFault};

/// How many times larger than `max_reply` a reply may be as JSON. JSON is seldom larger than its
/// XML, but base64 is a third larger than its attachment.
const JSON_GROWTH: usize = 2;

impl Protocol for Operation {
    fn request(&self, envelope: &Envelope<'_>) -> Result<Message, Fault> {
        let body = self.write_request(&envelope.payload);
        let body = body.map_err(|error| Fault::new(error.status, error.to_string()))?;
        let action = format!("\"{}\"", self.action);
        let content_type = match self.version {
            Version::Soap11 => "text/xml; charset=UTF-8".to_owned(),
            Version::Soap12 if self.action.is_empty() => {
                "application/soap+xml; charset=UTF-8".to_owned()
            }
            Version::Soap12 => format!("application/soap+xml; charset=UTF-8; action={action}"),
        };
        Ok(Message {
            content_type: content_type.try_into()?,
            accept: HeaderValue::from_static("text/xml, application/soap+xml, multipart/related"),
            // Without this header, even an empty one, Axis2 does not read the body as SOAP.
            soap_action: action.try_into()?,
            body: body.into_bytes(),
        })
    }

    async fn answer(&self, mut reply: Reply<'_>) -> Result<Answer, Fault> {
        let status = reply.status;
        if status == StatusCode::UNAUTHORIZED {
            return Err(reply.credential_refused());
        }
        let body = match reply.read_whole().await? {
            Ok(body) => body,
            Err(error) => return not_soap(&reply, error),
        };
        let headers = reply.passed_headers();
        if status.is_success() && self.output.is_none() && body.trim_ascii().is_empty() {
            return Ok(Answer::empty(StatusCode::ACCEPTED).with_headers(headers));
        }

        let content_type = reply.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let max_json = reply.backend.max_reply.saturating_mul(JSON_GROWTH);
        let json = match self.read_reply(content_type.unwrap_or_default(), &body, max_json) {
            Ok(Outcome::Fault(soap_fault)) => {
                let converted = to_fault(soap_fault, &reply.backend.addresses);
                return Ok(Answer::fault(fault::with_headers(converted, headers)));
            }
            Ok(_) if !status.is_success() => {
                let text = format!("the backend answered {} without a SOAP fault", status.as_u16());
                return Err(Fault::new(502, text.clone()).because(text));
            }
            Ok(Outcome::Nothing) => {
                return Ok(Answer::empty(StatusCode::ACCEPTED).with_headers(headers));
            }
            Ok(Outcome::Json(json)) => json,
            Err(ReplyError::NotSoap(cause)) => return not_soap(&reply, cause),
            Err(error @ ReplyError::OtherElement(_)) => {
                return Err(Fault::new(502, error.to_string()).because(error));
            }
            Err(ReplyError::TooLarge) => {
                let text = format!("the backend's reply is over {max_json} bytes as JSON");
                return Err(Fault::new(502, text).because("`max_reply` is exceeded"));
            }
        };
        drop(body);
        reply.request.response_context.reserve_for_conversion(json.len()).await?;
        match reply.relay_whole(StatusCode::OK, json).read().await? {
            Relayed::Answer(answer) => Ok(answer.with_headers(headers)),
            // The JSON is Axle's own, so only its depth can be refused.
            _ => {
                let text = "the backend's reply is nested too deeply";
                Err(Fault::new(502, text).because(text))
            }
        }
    }
}

/// Makes the fault for a reply that is not SOAP. Its status is 502, unless the backend or its proxy
/// says when to try again.
fn not_soap(reply: &Reply<'_>, cause: impl Display) -> Result<Answer, Fault> {
    let status = reply.status.as_u16();
    let text = format!("the backend answered {status} without SOAP");
    if matches!(status, 429 | 503) && reply.headers.contains_key(RETRY_AFTER) {
        let busy = Fault::new(status, text).because(cause);
        return Ok(Answer::fault(fault::with_headers(busy, reply.passed_headers())));
    }
    Err(Fault::new(502, text).because(format_args!("status {status}: {cause}")))
}

fn to_fault(soap_fault: SoapFault, addresses: &Addresses) -> Fault {
    let mut text = Value::Quoted(soap_fault.text.into());
    addresses.hide_in(&mut text);
    let text = text.text().unwrap_or_default().to_owned();
    let converted = if soap_fault.blames_client {
        Fault::new(400, text)
    } else {
        // The text may repeat a caller's secret, so it stays out of the log.
        Fault::new(500, text).because("the backend answered with a SOAP fault")
    };
    let Some((code, json)) = soap_fault.declared else { return converted };
    let json = String::from_utf8_lossy(&json);
    let mut data = axle_json::read_reply(&json).map_or(Value::Null, Value::into_owned);
    addresses.hide_in(&mut data);
    fault::with_data(converted.code(code), data)
}
