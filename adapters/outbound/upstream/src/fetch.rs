//! Downloads a document from a backend, such as its WSDL.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::header::{AUTHORIZATION, HOST, HeaderValue};
use hyper::{Request, StatusCode, Uri};

use crate::address::{Origin, target_of};
use crate::body::ReplyBody;
use crate::connection::Connection;
use crate::connector::FailoverOrder;
use crate::error::ConnectError;
use crate::reply::root_cause;
use crate::{Connector, TlsFiles};

const TIMEOUT: Duration = Duration::from_secs(30);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Makes GET requests. It follows no redirect, so its credential goes only where it is told.
pub struct Fetcher {
    pub authorization: Option<HeaderValue>,
}

impl Fetcher {
    /// Returns the body of a 200 reply. An error never quotes the URL or the credential.
    pub async fn get(&self, url: &str, max_bytes: usize) -> Result<Vec<u8>, String> {
        let no_answer = |_| format!("the server did not answer within {} s", TIMEOUT.as_secs());
        tokio::time::timeout(TIMEOUT, self.download(url, max_bytes)).await.map_err(no_answer)?
    }

    async fn download(&self, url: &str, max_bytes: usize) -> Result<Vec<u8>, String> {
        let uri: Uri = url.parse().or(Err("the URL is malformed"))?;
        let (origin, target) =
            Origin::of(&uri).zip(target_of(&uri)).ok_or("the URL is malformed")?;
        let connector = Connector::new(CONNECT_TIMEOUT, origin.is_https.then(TlsFiles::default))?;
        let transport = connector.connect(&origin, &FailoverOrder::default()).await;
        let mut connection =
            Connection::new(transport.map_err(describe)?).await.map_err(describe)?;

        let mut request = Request::new(Full::default());
        *request.uri_mut() = target;
        request.headers_mut().insert(HOST, origin.host_header);
        if let Some(authorization) = &self.authorization {
            request.headers_mut().insert(AUTHORIZATION, authorization.clone());
        }
        let response = connection.send(request, &mut false).await;
        let response = response.map_err(|error| describe(ConnectError::new(&error)))?;
        let response = response.map(|body| ReplyBody::new(body, connection, Arc::default()));
        let status = response.status();
        let advice = match status {
            StatusCode::OK => {
                return match Limited::new(response.into_body(), max_bytes).collect().await {
                    Ok(body) => Ok(body.to_bytes().into()),
                    Err(error) if error.is::<LengthLimitError>() => {
                        Err(format!("it is larger than {} MiB", max_bytes >> 20))
                    }
                    Err(error) => Err(format!("the reply broke off: {}", root_cause(&*error))),
                };
            }
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                "; give a credential that it accepts with --authorization-file"
            }
            _ if status.is_redirection() => "; redirects are not followed, so give the final URL",
            _ => "",
        };
        Err(format!("the server answered {status}{advice}"))
    }
}

fn describe(error: ConnectError) -> String {
    match error {
        ConnectError::ClientCertificate(_) => {
            "the server demands a client certificate; download the document, and import the file"
                .to_owned()
        }
        ConnectError::Untrusted(problem) => format!(
            "the server is not trusted: {problem}; SSL_CERT_FILE can name a file of authorities"
        ),
        other => format!("the server cannot be reached: {other}"),
    }
}
