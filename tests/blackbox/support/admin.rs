//! A server on which an administrator has logged in.

use super::{ADA, PASSWORD, Reply, Site, TestServer, Value, json};

pub struct Admin {
    pub server: TestServer,
    pub token: String,
}

impl Admin {
    pub async fn of(site: &Site) -> Self {
        site.add_administrator(ADA).await;
        let server = site.serve(&[]).await;
        Self { token: server.log_in_as(ADA).await, server }
    }

    pub async fn call(&self, operation: &str, argument: Value) -> Reply {
        self.server.call(&self.token, &format!("adminService.{operation}"), json!([argument])).await
    }

    pub async fn create(&self, email: &str, roles: Value) -> Reply {
        self.call(
            "doCreateUser",
            json!({ "email": email, "credentials": PASSWORD, "roles": roles }),
        )
        .await
    }
}
