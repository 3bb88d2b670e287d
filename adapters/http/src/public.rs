//! The few resources that need no token, matched exactly.

use std::sync::Arc;

use axle_application::Application;
use poem::http::header::{CONTENT_SECURITY_POLICY, LOCATION};
use poem::http::{Method, StatusCode};
use poem::{Body, Response};

use crate::answer::JSON;
use crate::openapi::swagger;
use crate::{Answer, Directory, Exchange, Fault, cors};

const UP: &str = r#"{"status":"UP"}"#;

/// The documentation, the public keys, the health checks and CORS preflights.
pub struct PublicResources {
    pub application: Application,
    pub directory: Arc<Directory>,
    pub docs_enabled: bool,
    /// Where browsers find the UI.
    pub ui_url: String,
}

impl PublicResources {
    /// `None` if the request is for none of them.
    pub async fn answer(&self, exchange: &Exchange<'_>) -> Result<Option<Answer>, Fault> {
        let request = &exchange.request;
        let response = match *request.method() {
            // Boxed, so that the rare path does not enlarge the future of every call.
            Method::GET | Method::HEAD => {
                Box::pin(self.get(exchange)).await.map_err(Fault::refusal)?
            }
            _ => cors::preflight(&exchange.options.cors_origins, request),
        };
        Ok(response.map(Answer::resource))
    }

    async fn get(
        &self,
        exchange: &Exchange<'_>,
    ) -> Result<Option<Response>, axle_application::Error> {
        let is_root = exchange.request.uri().path() == "/";
        let Some(route) = exchange.route().or(is_root.then_some("/")) else { return Ok(None) };
        Ok(Some(match route {
            "/health/live" => document(JSON, UP),
            "/health/ready" => {
                self.application.upkeep.check_ready().await?;
                document(JSON, UP)
            }
            "/.well-known/jwks.json" => {
                document(JSON, self.application.authenticator.jwks().await?)
            }
            _ if !self.docs_enabled => return Ok(None),
            "/openapi.json" => document(JSON, self.directory.openapi_json()),
            "/openapi.yaml" => document("application/yaml", self.directory.openapi_yaml()),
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

fn document(content_type: &str, body: impl Into<Body>) -> Response {
    Response::builder().content_type(content_type).body(body)
}
