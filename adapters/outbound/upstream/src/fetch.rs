//! Makes single requests outside a backend's pool, such as for its WSDL.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST, HeaderValue};
use hyper::{Method, Request, Response, StatusCode, Uri};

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

/// A request on a connection of its own. It is a POST if it has a form, and otherwise a GET.
pub struct SingleRequest<'a> {
    pub url: &'a str,
    pub authorization: Option<HeaderValue>,
    /// The URL-encoded body.
    pub form: Option<String>,
}

impl Fetcher {
    /// Returns the body of a 200 reply. An error never quotes the URL or the credential.
    pub async fn get(&self, url: &str, max_bytes: usize) -> Result<Vec<u8>, String> {
        let no_answer = |_| format!("the server did not answer within {} s", TIMEOUT.as_secs());
        tokio::time::timeout(TIMEOUT, self.download(url, max_bytes)).await.map_err(no_answer)?
    }

    async fn download(&self, url: &str, max_bytes: usize) -> Result<Vec<u8>, String> {
        let is_https = url.get(..6).is_some_and(|scheme| scheme.eq_ignore_ascii_case("https:"));
        let connector = Connector::new(CONNECT_TIMEOUT, is_https.then(TlsFiles::default))?;
        let request = SingleRequest { url, authorization: self.authorization.clone(), form: None };
        let response = request.begin(&connector, describe).await?;
        let status = response.status();
        let advice = match status {
            StatusCode::OK => return read(response, max_bytes).await,
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                "; give a credential that it accepts with --authorization-file"
            }
            _ if status.is_redirection() => "; redirects are not followed, so give the final URL",
            _ => "",
        };
        Err(format!("the server answered {status}{advice}"))
    }
}

impl SingleRequest<'_> {
    /// Returns the status and the body of the reply. The caller must set a timeout.
    pub async fn send(
        self,
        connector: &Connector,
        max_bytes: usize,
    ) -> Result<(StatusCode, Vec<u8>), String> {
        let response = self.begin(connector, |error| error.to_string()).await?;
        Ok((response.status(), read(response, max_bytes).await?))
    }

    async fn begin(
        self,
        connector: &Connector,
        describe: fn(ConnectError) -> String,
    ) -> Result<Response<ReplyBody>, String> {
        let uri: Uri = self.url.parse().or(Err("the URL is malformed"))?;
        let (origin, target) =
            Origin::of(&uri).zip(target_of(&uri)).ok_or("the URL is malformed")?;
        let transport = connector.connect(&origin, &FailoverOrder::default()).await;
        let mut connection =
            Connection::new(transport.map_err(describe)?).await.map_err(describe)?;

        let mut request = Request::new(Full::default());
        if let Some(form) = self.form {
            *request.body_mut() = Full::from(form);
            *request.method_mut() = Method::POST;
            let media_type = HeaderValue::from_static("application/x-www-form-urlencoded");
            request.headers_mut().insert(CONTENT_TYPE, media_type);
        }
        *request.uri_mut() = target;
        request.headers_mut().insert(HOST, origin.host_header);
        if let Some(authorization) = self.authorization {
            request.headers_mut().insert(AUTHORIZATION, authorization);
        }
        let response = connection.send(request, &mut false).await;
        let response = response.map_err(|error| describe(ConnectError::new(&error)))?;
        Ok(response.map(|body| ReplyBody::new(body, connection, Arc::default())))
    }
}

async fn read(response: Response<ReplyBody>, max_bytes: usize) -> Result<Vec<u8>, String> {
    match Limited::new(response.into_body(), max_bytes).collect().await {
        Ok(body) => Ok(body.to_bytes().into()),
        Err(error) if error.is::<LengthLimitError>() => {
            Err(format!("it is larger than {} MiB", max_bytes >> 20))
        }
        Err(error) => Err(format!("the reply broke off: {}", root_cause(&*error))),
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
