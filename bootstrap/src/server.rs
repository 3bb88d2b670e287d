//! Starts and stops a server.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use axle_application::Application;
use axle_application::accounts::Authority;
use axle_domain::{Email, NewPassword, Origin, Roles};
use axle_http::{Dispatcher, Edge, EdgeOptions, PublicResources};
use axle_metrics::Metrics;
use axle_openapi::Description;
use axle_server::{Server, Tls};
use axle_service::Directory;
use axle_sql::Database;
use tempfile::TempDir;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::Axle;
use crate::chain::SecurityChain;
use crate::settings::{Settings, Sources};
use crate::wiring::{Wired, wire};

pub(crate) const DEMO_EMAIL: &str = "java-dev@axis.apache.org";
pub(crate) const DEMO_PASSWORD: &str = "userguide";

const MAX_METRICS_CONNECTIONS: usize = 32;

/// A server that is answering calls. Dropping it stops it without waiting.
pub struct RunningServer {
    url: String,
    pub(crate) metrics_url: Option<String>,
    pub(crate) settings: Settings,
    pub(crate) application: Application,
    database: Database,
    stop: CancellationToken,
    listeners: JoinSet<()>,
    chores: JoinSet<()>,
    _demo_folder: Option<TempDir>,
}

impl RunningServer {
    /// The address of the base path, such as `http://127.0.0.1:8080/axis2-json-api`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Stops listening, and waits for the calls under way to finish.
    pub async fn stop(mut self) {
        self.stop.cancel();
        while self.listeners.join_next().await.is_some() {}
        self.chores.shutdown().await;
        self.database.close().await;
    }
}

impl Drop for RunningServer {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

pub(crate) async fn start(axle: Axle, sources: Sources, is_demo: bool) -> Result<RunningServer> {
    let (settings, demo_folder) = sources.load_for_server(is_demo)?;
    launch(axle, settings, demo_folder).await
}

/// `demo_folder` holds the demo's database, and is deleted when the server stops.
pub(crate) async fn launch(
    axle: Axle,
    settings: Settings,
    demo_folder: Option<TempDir>,
) -> Result<RunningServer> {
    // Whatever can fail without the database comes first, so that such a failure changes nothing.
    let mut wired = wire(axle, &settings)?;
    let (deployer, services) = wired.deploy(&settings)?;
    let tls = settings.tls.files()?.map(Tls::load).transpose()?;
    let max_connections = settings.server.max_connections.get() as usize;
    let server = bind("server.listen", settings.server.listen.0, tls, max_connections)?;
    let metrics_server = settings.metrics.listen.as_ref();
    let metrics_server =
        metrics_server.map(|at| bind("metrics.listen", at.0, None, MAX_METRICS_CONNECTIONS));
    let metrics_server = metrics_server.transpose()?;

    let application = wired.application.clone();
    wired.database.prepare(&wired.migrations).await?;
    prepare_contents(&application, demo_folder.is_some()).await?;
    let directory = Arc::new(Directory::from_pointee(services));
    let mut chores = JoinSet::new();
    chores.spawn(application.feed.start().await?);
    chores.spawn(application.purge.clone().repeat());
    chores.spawn(deployer.follow(directory.clone()));

    let (stop, grace) = (CancellationToken::new(), settings.server.shutdown_grace.0);
    let mut listeners = JoinSet::new();
    let url = format!("{}{}", server.origin(), settings.server.base_path.0);
    let metrics_url = metrics_server.as_ref().map(|server| format!("{}/metrics", server.origin()));
    let metrics = metrics_server.map(|server| {
        let metrics = Arc::new(Metrics::new(application.statistics.clone()));
        listeners.spawn(server.serve(metrics.clone().endpoint(), stop.clone(), grace));
        metrics
    });
    listeners.spawn(server.serve(
        chain(&wired, &settings, directory, metrics),
        stop.clone(),
        grace,
    ));

    let (database, _demo_folder) = (wired.database, demo_folder);
    Ok(RunningServer {
        url,
        metrics_url,
        settings,
        application,
        database,
        stop,
        listeners,
        chores,
        _demo_folder,
    })
}

fn bind(
    setting: &str,
    address: SocketAddr,
    tls: Option<Tls>,
    connections: usize,
) -> Result<Server> {
    Server::bind(address, tls, connections)
        .map_err(|error| anyhow!("cannot listen on {address}: {error}; change {setting}"))
}

async fn prepare_contents(application: &Application, is_demo: bool) -> Result<()> {
    let origin = Origin { actor: "server".to_owned(), address: None, request_id: None };
    application.keys.prepare(&origin).await?;
    if is_demo {
        let (email, password) =
            (Email::parse(DEMO_EMAIL)?, NewPassword::parse(DEMO_PASSWORD.into())?);
        application
            .accounts
            .create(email, password, Roles::default(), Authority::Operator(origin))
            .await?;
    }
    Ok(())
}

fn chain(
    wired: &Wired,
    settings: &Settings,
    directory: Arc<Directory>,
    metrics: Option<Arc<Metrics>>,
) -> SecurityChain {
    let server = &settings.server;
    SecurityChain {
        edge: Edge::new(EdgeOptions {
            base_path: server.base_path.0.clone(),
            trusted_proxies: server.trusted_proxies.iter().map(|proxy| proxy.0).collect(),
            cors_origins: server.cors_origins.iter().map(|origin| origin.0.clone()).collect(),
            access_log: settings.log.access,
            observers: Vec::from_iter(metrics.map(|metrics| metrics as _)),
            encoder: wired.encoder.clone(),
            clock: wired.clock.clone(),
        }),
        public: PublicResources {
            readiness: wired.application.readiness.clone(),
            authenticator: wired.application.authenticator.clone(),
            description: Description::new(directory.clone(), server.public_base().to_owned()),
            docs_enabled: settings.docs.enabled,
            ui_url: format!("{}/swagger-ui", server.public_base()),
        },
        authenticator: wired.application.authenticator.clone(),
        dispatcher: Dispatcher {
            directory,
            engine: settings.json.engine,
            max_body: server.max_body.0,
        },
    }
}
