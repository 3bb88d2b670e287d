//! The OpenAPI description matches what the server does.

use crate::support::*;

/// Returns each operation's path below `/services/`, with its example body.
pub async fn examples(client: &Client) -> Vec<(String, String)> {
    let description = client.get("/openapi.json").await.json();
    let example = |(path, item): (&String, &Value)| {
        let body = &item["post"]["requestBody"]["content"]["application/json"]["example"];
        (path.strip_prefix("/services/").unwrap().to_owned(), body.to_string())
    };
    description["paths"].as_object().unwrap().iter().map(example).collect()
}

#[tokio::test]
async fn the_description_is_as_reviewed() {
    let site = Site::new();
    let server = site.serve(&[]).await;

    assert_eq!(server.get("/openapi.json").await.text, site.run("openapi").await.succeeds());
    insta::assert_snapshot!("description", server.get("/openapi.yaml").await.text);
}

#[tokio::test]
async fn every_operation_outside_the_login_service_needs_a_token() {
    let site = Site::new();
    let server = site.serve(&[]).await;
    let mut examples = examples(&server).await;
    examples.retain(|(path, _)| !path.starts_with("loginService/"));

    assert_eq!(examples.len(), 34);
    for (path, body) in examples {
        server.post("", &path, body).await.assert_fault(401, "Bearer");
    }
}

#[tokio::test]
async fn the_examples_work() {
    let site = Site::new();
    let add = "user add java-dev@axis.apache.org --role ROLE_ADMIN --password-stdin";
    site.run_with_input(add, "userguide").await.succeeds();
    let server = site.serve(&[]).await;
    let mut examples = examples(&server).await;
    // No example can hold a live token, id or code, and some operations undo what others need.
    let live = [
        "doRefresh",
        "doSetPassword",
        "doEndLogin",
        "doRevokeApiKey",
        "doConfirmTotp",
        "doDisableTotp",
        "doResetTotp",
        "doRenewRecoveryCodes",
    ];
    examples.retain(|(path, _)| !live.iter().any(|name| path.ends_with(name)));
    let last = [
        "doCreatePasswordLink",
        "doCreateApiKey",
        "doDeleteUser",
        "doChangePassword",
        "doLogoutEverywhere",
    ];
    examples.sort_by_key(|(path, _)| last.iter().position(|name| path.ends_with(name)));
    let token = server.log_in("java-dev@axis.apache.org", "userguide").await.member("token");

    for (path, body) in examples {
        assert_eq!(server.post(&token, &path, body).await.member("status"), "OK", "{path}");
    }
}
