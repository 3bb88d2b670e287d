//! An HTTP client that calls operations in Axis2's JSON format.

use reqwest::header::HeaderMap;
use reqwest::redirect::Policy;
use reqwest::{ClientBuilder, Method, RequestBuilder};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{PASSWORD, Value, assert_has, json, string};

#[derive(Clone)]
pub struct Client {
    /// The URL of the base path.
    pub url: String,
    http: reqwest::Client,
    forwarded_for: Option<String>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Client {
    pub fn new(url: &str) -> Self {
        Self::built(url, reqwest::Client::builder().tls_certs_only([]))
    }

    pub fn built(url: &str, builder: ClientBuilder) -> Self {
        // The server closes idle connections, so the client drops them first to avoid a race.
        let builder = builder.pool_idle_timeout(std::time::Duration::from_secs(30));
        let http = builder.no_proxy().redirect(Policy::none()).build().unwrap();
        Self { url: url.to_owned(), http, forwarded_for: None }
    }

    /// Returns a client whose requests carry this address in `X-Forwarded-For`.
    pub fn from(&self, address: &str) -> Self {
        Self { forwarded_for: Some(address.to_owned()), ..self.clone() }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}{path}", self.url));
        match &self.forwarded_for {
            Some(address) => request.header("x-forwarded-for", address),
            None => request,
        }
    }

    pub async fn get(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::GET, path)).await
    }

    /// Builds a POST to a service. An empty token is not sent.
    pub fn prepare(&self, token: &str, service: &str, body: impl Into<Vec<u8>>) -> RequestBuilder {
        let request = self.request(Method::POST, &format!("/services/{service}"));
        let request = request.header("content-type", "application/json").body(body.into());
        if token.is_empty() { request } else { request.bearer_auth(token) }
    }

    pub async fn post(&self, token: &str, service: &str, body: impl Into<Vec<u8>>) -> Reply {
        Reply::to(self.prepare(token, service, body)).await
    }

    /// Calls an operation. `name` is `service.operation`, and `arguments` is an array.
    pub async fn call(&self, token: &str, name: &str, arguments: Value) -> Reply {
        let (service, operation) = name.split_once('.').unwrap();
        let numbered = arguments.as_array().unwrap().iter().enumerate();
        let arguments: Value =
            numbered.map(|(n, value)| json!({ format!("arg{n}"): value })).collect();
        self.post(token, service, json!({ operation: arguments }).to_string()).await
    }

    pub async fn log_in(&self, email: &str, password: &str) -> Reply {
        self.call("", "loginService.doLogin", json!([{ "email": email, "credentials": password }]))
            .await
    }

    pub async fn log_in_as(&self, email: &str) -> String {
        self.log_in(email, PASSWORD).await.member("token")
    }

    /// Logs in, and returns an access token and a refresh token.
    pub async fn log_in_with_refresh(&self, email: &str) -> (String, String) {
        let login = json!([{ "email": email, "credentials": PASSWORD, "refresh": true }]);
        self.call("", "loginService.doLogin", login).await.tokens()
    }

    pub async fn refresh(&self, token: &str) -> Reply {
        self.call("", "loginService.doRefresh", json!([{ "refreshToken": token }])).await
    }

    pub async fn log_out(&self, token: &str) {
        let reply = self.call("", "loginService.doLogout", json!([{ "token": token }])).await;
        assert_eq!(reply.response(), json!({ "status": "OK" }));
    }

    pub async fn change_password(&self, token: &str, old: &str, new: &str) -> Reply {
        let change = json!([{ "credentials": old, "newCredentials": new }]);
        self.call(token, "accountService.doChangePassword", change).await
    }

    /// Returns the HTTP status of an ordinary call with this token.
    pub async fn status_with(&self, token: &str) -> u16 {
        self.call(token, "testws.doTestws", json!([{ "messagein": "hello" }])).await.status
    }

    pub async fn connect(&self) -> TcpStream {
        TcpStream::connect(url::Url::parse(&self.url).unwrap().authority()).await.unwrap()
    }

    /// Sends a request byte for byte, without normalising it, and returns the whole response.
    pub async fn raw(&self, request: &str) -> String {
        let (mut stream, mut answer) = (self.connect().await, String::new());
        stream.write_all(request.as_bytes()).await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        answer
    }
}

impl Reply {
    pub async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Self { status, headers, text: response.text().await.unwrap() }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("no JSON in {self:?}"))
    }

    /// Asserts that the call succeeded, and returns the reply's `response` member.
    #[track_caller]
    pub fn response(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json()["response"].take()
    }

    #[track_caller]
    pub fn member(&self, name: &str) -> String {
        string(&self.response()[name])
    }

    #[track_caller]
    pub fn tokens(&self) -> (String, String) {
        (self.member("token"), self.member("refreshToken"))
    }

    /// Returns the fault's `code`, which is null if it has none.
    #[track_caller]
    pub fn code(&self) -> Value {
        self.json()["Fault"]["code"].take()
    }

    /// Returns a header's value, or an empty string if the header is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn assert_fault(&self, status: u16, mention: &str) {
        assert_eq!(self.status, status, "{}", self.text);
        let fault = &self.json()["Fault"];
        assert_eq!(
            fault["faultcode"],
            if status < 500 { "soapenv:Client" } else { "soapenv:Server" }
        );
        assert_eq!(fault["detail"], self.header("x-request-id"));
        assert_eq!(self.headers.contains_key("retry-after"), matches!(status, 429 | 503));
        assert_has(&string(&fault["faultstring"]), mention);
    }
}
