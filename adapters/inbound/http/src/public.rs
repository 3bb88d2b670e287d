//! The few resources that need no token, matched exactly.

use axle_application::Error;
use axle_gateway::{Fault, IntoFault};
use axle_openapi::{Description, swagger};
use poem::http::header::{CONTENT_SECURITY_POLICY, LOCATION};
use poem::http::{Method, StatusCode};
use poem::{Body, Response};

use crate::response::JSON;
use crate::{Exchange, cors};

const UP: &str = r#"{"status":"UP"}"#;

/// The documentation, the console, the public keys, the health checks and CORS preflights.
pub struct PublicResources {
    pub description: Description,
    pub docs_enabled: bool,
    pub console_enabled: bool,
    /// Whether the console offers single sign-on.
    pub has_sign_on: bool,
    /// Whether `public_base` is a whole URL that the operator has set.
    pub has_public_url: bool,
    /// The base path as users see it.
    pub public_base: String,
}

impl PublicResources {
    /// Answers a request for one of these resources. It returns `None` for any other request.
    pub async fn answer(&self, exchange: &Exchange<'_>) -> Result<Option<Response>, Fault> {
        let request = &exchange.request;
        match *request.method() {
            // The future is boxed, so that this rare path does not enlarge the future of every
            // call.
            Method::GET | Method::HEAD => {
                Box::pin(self.get(exchange)).await.map_err(Error::into_fault)
            }
            _ => Ok(cors::preflight(&exchange.edge.cors_origins, request)),
        }
    }

    async fn get(&self, exchange: &Exchange<'_>) -> Result<Option<Response>, Error> {
        let path = exchange.request.uri().path();
        if let Some(resource) = &exchange.edge.protected_resource
            && let Some(metadata) = resource.metadata(&exchange.request)
        {
            return Ok(Some(document(JSON, metadata)));
        }
        // MCP clients look for OAuth here, and go on with their key only after a 404.
        let is_oauth = ["/.well-known/oauth-", "/.well-known/openid-"]
            .iter()
            .any(|prefix| path.contains(prefix));
        if is_oauth {
            return Err(Error::NoSuchService);
        }
        // Health probes are often configured without the base path, so they work at the root too.
        let is_at_the_root = matches!(path, "/" | "/health/live" | "/health/ready");
        let Some(route) = is_at_the_root.then_some(path).or(exchange.route()) else {
            // People who type the console's address often leave out the base path.
            let is_console = self.console_enabled && matches!(path, "/console" | "/console/");
            return Ok(is_console.then(|| redirect(&format!("{}/console", self.public_base))));
        };
        if self.console_enabled
            && let Some(page) = console(route)
        {
            return Ok(Some(page));
        }
        Ok(Some(match route {
            "/health/live" => document(JSON, UP),
            "/health/ready" => {
                exchange.edge.readiness.check().await?;
                document(JSON, UP)
            }
            "/.well-known/jwks.json" => {
                document(JSON, exchange.edge.gateway.authenticator.jwks().await?)
            }
            "/console/options.json" if self.console_enabled => document(
                JSON,
                format!(
                    r#"{{"signOn":{},"hasPublicUrl":{}}}"#,
                    self.has_sign_on, self.has_public_url
                ),
            ),
            _ if !self.docs_enabled => return Ok(None),
            "/openapi.json" => document(JSON, self.description.json()),
            "/openapi.yaml" => document("application/yaml", self.description.yaml()),
            "/swagger-ui" => Response::builder()
                .content_type("text/html;charset=UTF-8")
                .header(CONTENT_SECURITY_POLICY, swagger::POLICY)
                .body(swagger::page()),
            "" | "/" => redirect(&format!("{}/swagger-ui", self.public_base)),
            _ => return Ok(None),
        }))
    }
}

fn console(route: &str) -> Option<Response> {
    if route.strip_suffix('/') == Some(axle_console::ROUTE) {
        return Some(redirect(&format!("..{}", axle_console::ROUTE)));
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

fn redirect(location: &str) -> Response {
    Response::builder().status(StatusCode::FOUND).header(LOCATION, location).finish()
}
