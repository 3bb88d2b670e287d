//! The few resources that need no token, matched exactly.

use axle_application::Error;
use axle_application::tokens::Authenticator;
use axle_gateway::{Fault, IntoFault};
use axle_openapi::{Description, swagger};
use poem::http::header::{CONTENT_SECURITY_POLICY, LOCATION};
use poem::http::{Method, StatusCode};
use poem::{Body, Response};

use crate::response::JSON;
use crate::{Exchange, Outgoing, cors};

const UP: &str = r#"{"status":"UP"}"#;

/// The documentation, the console, the public keys, the health checks and CORS preflights.
pub struct PublicResources {
    pub authenticator: Authenticator,
    pub description: Description,
    pub docs_enabled: bool,
    pub console_enabled: bool,
    /// Where browsers find the UI.
    pub ui_url: String,
}

impl PublicResources {
    /// `None` if the request is for none of them.
    pub async fn answer(&self, exchange: &Exchange<'_>) -> Result<Option<Outgoing>, Fault> {
        let request = &exchange.request;
        let response = match *request.method() {
            // Boxed, so that the rare path does not enlarge the future of every call.
            Method::GET | Method::HEAD => {
                Box::pin(self.get(exchange)).await.map_err(Error::into_fault)?
            }
            _ => cors::preflight(&exchange.options.cors_origins, request),
        };
        Ok(response.map(|response| Outgoing::Resource(response.into())))
    }

    async fn get(&self, exchange: &Exchange<'_>) -> Result<Option<Response>, Error> {
        let path = exchange.request.uri().path();
        // MCP clients look for OAuth here, and go on with their key only after a 404.
        let is_oauth =
            ["/.well-known/oauth-", "/.well-known/openid-"].iter().any(|it| path.contains(it));
        if is_oauth {
            return Err(Error::NoSuchService);
        }
        // Probes are set up without thought for the base path.
        let is_at_the_root = matches!(path, "/" | "/health/live" | "/health/ready");
        let Some(route) = is_at_the_root.then_some(path).or(exchange.route()) else {
            return Ok(None);
        };
        if self.console_enabled
            && let Some(page) = console(route)
        {
            return Ok(Some(page));
        }
        Ok(Some(match route {
            "/health/live" => document(JSON, UP),
            "/health/ready" => {
                exchange.options.readiness.check().await?;
                document(JSON, UP)
            }
            "/.well-known/jwks.json" => document(JSON, self.authenticator.jwks().await?),
            _ if !self.docs_enabled => return Ok(None),
            "/openapi.json" => document(JSON, self.description.json()),
            "/openapi.yaml" => document("application/yaml", self.description.yaml()),
            "/swagger-ui" => Response::builder()
                .content_type("text/html;charset=UTF-8")
                .header(CONTENT_SECURITY_POLICY, swagger::POLICY)
                .body(swagger::page()),
            "" | "/" => Response::builder()
                .status(StatusCode::FOUND)
                .header(LOCATION, &self.ui_url)
                .finish(),
            _ => return Ok(None),
        }))
    }
}

fn console(route: &str) -> Option<Response> {
    if route.strip_suffix('/') == Some(axle_console::ROUTE) {
        let up = format!("..{}", axle_console::ROUTE);
        return Some(Response::builder().status(StatusCode::FOUND).header(LOCATION, up).finish());
    }
    let (media_type, text) = axle_console::file(route)?;
    Some(
        Response::builder()
            .content_type(media_type)
            .header(CONTENT_SECURITY_POLICY, axle_console::POLICY)
            .body(text),
    )
}

fn document(content_type: &str, body: impl Into<Body>) -> Response {
    Response::builder().content_type(content_type).body(body)
}
