//! Starts and stops a server.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use axle_application::Application;
use axle_domain::ports::Observer;
use axle_gateway::{Directory, Gateway, MemoryBudget, Reporter};
use axle_http::{Dispatcher, Edge, McpRoute, ProtectedResource, PublicResources};
use axle_listener::{ConnectionLimits, Server, Tls};
use axle_metrics::{BackendCollector, CallbackGauge, Metrics};
use parking_lot::Mutex;
use prometheus_client::registry::Registry;
use tempfile::TempDir;
use tokio::task::JoinSet;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::background::Background;
use crate::chain::SecurityChain;
use crate::library::SetUp;
use crate::settings::Settings;
use crate::wiring::{Wired, wire};
use crate::{Axle, Resources, Startup};

pub(crate) const DEMO_EMAIL: &str = "java-dev@axis.apache.org";
pub(crate) const DEMO_PASSWORD: &str = "userguide";

const MAX_METRICS_CONNECTIONS: usize = 32;

/// A server that is answering calls. Dropping it stops it without waiting.
pub struct RunningServer {
    url: String,
    pub(crate) metrics_url: Option<String>,
    pub(crate) settings: Settings,
    pub(crate) application: Application,
    pub(crate) resources: Resources,
    pub(crate) background: Background,
    stop: CancellationToken,
    listeners: JoinSet<()>,
    _stop_on_drop: [DropGuard; 2],
    _demo_folder: Option<TempDir>,
}

impl RunningServer {
    /// The address of the base path, such as `http://127.0.0.1:8080/axis2-json-api`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Fails readiness for `server.shutdown_delay`, stops listening, and waits for the calls in
    /// flight and then for the background tasks.
    pub async fn stop(mut self) {
        self.application.readiness.drain();
        self.stop
            .run_until_cancelled(tokio::time::sleep(self.settings.server.shutdown_delay.0))
            .await;
        self.stop.cancel();
        while self.listeners.join_next().await.is_some() {}
        self.background.finish(self.settings.server.shutdown_grace.0).await;
        self.resources.database.close().await;
    }
}

/// Starts a server. `demo_folder` holds the demo's database, and is deleted when the server stops.
pub(crate) async fn launch(
    mut axle: Axle,
    mut settings: Settings,
    demo_folder: Option<TempDir>,
) -> Result<RunningServer> {
    // Whatever can fail without the database comes first, so that such a failure changes nothing.
    let set_ups = std::mem::take(&mut axle.set_ups);
    let mut observers = std::mem::take(&mut axle.observers);
    let tls = settings.tls.files()?.map(Tls::load).transpose()?;
    let max_connections = settings.server.max_connections.get() as usize;
    let limits = ConnectionLimits { max_connections, idle_timeout: settings.server.idle_timeout.0 };
    let server = bind("server.listen", settings.server.listen.0, tls, limits)?;
    let metrics_limits = ConnectionLimits { max_connections: MAX_METRICS_CONNECTIONS, ..limits };
    let metrics_server = match &settings.metrics.listen {
        Some(address) => Some(bind("metrics.listen", address.0, None, metrics_limits)?),
        None => None,
    };
    settings.server.listen.0 = server.address();
    let mut wired = wire(axle, &settings)?;
    let (deployer, services) = wired.deploy(&settings)?;
    for role in &settings.policy().roles_needing_a_code {
        if let Some(warning) = services.warn_of_unused_role(role) {
            tracing::warn!("totp.required_roles: {warning}");
        }
    }

    let application = wired.application.clone();
    let resources = wired.resources.clone();
    if wired.create_database().await? && demo_folder.is_none() {
        tracing::info!("created the database {}", wired.database.location());
    }
    application.keys.prepare(&resources.accounts.authority.origin()).await?;
    application.second_factors.prepare(&resources.accounts.authority.origin()).await?;
    if demo_folder.is_some() {
        resources.accounts.create(DEMO_EMAIL, DEMO_PASSWORD, &[]).await?;
    }
    let background = Background::default();
    let stop = background.failed.child_token();
    let _stop_on_drop = [background.owner(), stop.clone().drop_guard()];
    let mut registry = set_up(set_ups, &resources, &background).await?;

    let directory = Arc::new(Directory::from_pointee(services));
    background.spawn_cancellable("revocations", application.feed.start().await?);
    background.spawn_cancellable("purge", application.purge.clone().repeat());
    if let Some(recheck) = application.directory_recheck.clone() {
        background.spawn_cancellable("directory", recheck.repeat());
    }
    if let Some(tokens) = application.provider_tokens.clone() {
        background.spawn_cancellable("provider keys", tokens.follow_keys());
    }
    background.spawn_cancellable("descriptors", deployer.follow(directory.clone()));
    background.begin();
    warn_of_missing_folder(&settings);

    let mut listeners = JoinSet::new();
    let grace = settings.server.shutdown_grace.0;
    let url = format!("{}{}", server.origin(), settings.server.base_path.0);
    let metrics_url = metrics_server.as_ref().map(|server| format!("{}/metrics", server.origin()));
    let budget = MemoryBudget::new(settings.server.max_in_flight.0);
    if let Some(server) = metrics_server {
        register_memory_gauge(&mut registry, budget.clone());
        let directory = directory.clone();
        registry.register_collector(Box::new(BackendCollector::new(move || directory.load_full())));
        let metrics = Arc::new(Metrics::new(application.statistics.clone(), registry));
        observers.push(metrics.clone());
        listeners.spawn(server.serve(metrics.endpoint(), stop.clone(), grace));
    }
    listeners.spawn(server.serve(
        chain(&wired, &settings, directory, observers, budget),
        stop.clone(),
        grace,
    ));

    Ok(RunningServer {
        url,
        metrics_url,
        settings,
        application,
        resources,
        background,
        stop,
        listeners,
        _stop_on_drop,
        _demo_folder: demo_folder,
    })
}

/// Warns if `services.dir` names a folder that does not exist. The default folder may be absent,
/// because a server needs no descriptors.
fn warn_of_missing_folder(settings: &Settings) {
    let folder = &settings.services.dir;
    if *folder != Settings::default().services.dir && !folder.exists() {
        tracing::warn!(
            "services.dir: the folder {} does not exist, so no descriptor is loaded",
            folder.display()
        );
    }
}

/// Runs the program's startup hooks, and returns the metrics that they added.
async fn set_up(
    set_ups: Vec<SetUp>,
    resources: &Resources,
    background: &Background,
) -> Result<Registry> {
    let metrics = Arc::new(Mutex::new(Some(Registry::default())));
    for set_up in set_ups {
        let startup = Startup {
            resources: resources.clone(),
            background: background.clone(),
            metrics: metrics.clone(),
        };
        set_up(startup).await.map_err(|error| {
            anyhow!("the set-up failed: {:#}", anyhow::Error::from_boxed(error))
        })?;
    }
    Ok(metrics.lock().take().unwrap_or_default())
}

fn register_memory_gauge(registry: &mut Registry, budget: Arc<MemoryBudget>) {
    registry.register_collector(Box::new(CallbackGauge {
        name: "axle_in_flight_bytes",
        help: "Memory that counts against server.max_in_flight",
        read: move || budget.used(),
    }));
}

fn bind(
    setting: &str,
    address: SocketAddr,
    tls: Option<Tls>,
    limits: ConnectionLimits,
) -> Result<Server> {
    Server::bind(address, tls, limits)
        .map_err(|error| anyhow!("cannot listen on {address}: {error}; change {setting}"))
}

fn chain(
    wired: &Wired,
    settings: &Settings,
    directory: Arc<Directory>,
    observers: Vec<Arc<dyn Observer>>,
    budget: Arc<MemoryBudget>,
) -> SecurityChain {
    let server = &settings.server;
    let application = &wired.application;
    let gateway = Gateway {
        directory: directory.clone(),
        authenticator: application.authenticator.clone(),
        tool_calls: application.tool_calls.clone(),
        encoder: wired.encoder.clone(),
        budget,
    };
    let reporter = Reporter {
        access_log: settings.log.access,
        observers,
        overview: Arc::new(axle_api::ActivityObserver(application.activity.clone())),
        clock: wired.resources.clock(),
    };
    SecurityChain {
        edge: Edge {
            base_path: server.base_path.0.clone(),
            trusted_proxies: server.trusted_proxies.iter().map(|proxy| proxy.0).collect(),
            cors_origins: server.cors_origins.iter().map(|origin| origin.0.clone()).collect(),
            protected_resource: settings.oidc.as_ref().map(|oidc| ProtectedResource {
                issuer: oidc.issuer.clone(),
                scopes: oidc.scopes.clone(),
                base_path: server.base_path.0.clone(),
                public_url: server.public_url.as_ref().map(|url| url.0.clone()),
            }),
            readiness: application.readiness.clone(),
            gateway,
            reporter: Arc::new(reporter),
        },
        public: PublicResources {
            description: wired.description(directory, settings),
            docs_enabled: settings.docs.enabled,
            console_enabled: settings.console.enabled,
            has_sign_on: application.sign_on.is_some(),
            has_public_url: server.public_url.is_some(),
            public_base: server.public_base().to_owned(),
        },
        mcp: McpRoute {
            server: wired.mcp_server(),
            own_origin: server.public_origin(),
            max_body: server.max_body.0,
        },
        dispatcher: Dispatcher { engine: settings.json.engine, max_body: server.max_body.0 },
    }
}
