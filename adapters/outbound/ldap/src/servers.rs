//! Connects to the directory's servers, and fails over between them.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use axle_tls::TlsFiles;
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, LdapError};
use parking_lot::Mutex;
use rustls::ClientConfig;
use tokio::time::timeout;
use url::Url;

use crate::Config;
use crate::bind::INVALID_CREDENTIALS;
use crate::search::describe_result;

/// After a server has refused the search account's password, it is not sent there again for this
/// long. Otherwise every login would count towards locking that account.
const REFUSAL_PAUSE: Duration = Duration::from_secs(60);

pub(crate) struct Servers {
    pub(crate) config: Config,
    pub(crate) list: Vec<Server>,
    /// The mapped groups that were missing when they were last read.
    pub(crate) missing_groups: Mutex<HashSet<String>>,
    tls: Arc<ClientConfig>,
    /// The index of the server that is tried first.
    preferred: AtomicUsize,
}

pub(crate) struct Server {
    pub(crate) url: Url,
    /// The search account's connection, which concurrent searches share.
    connection: Mutex<Option<Ldap>>,
    /// The uptime at which the server last refused the search account's password, and why.
    refusal: Mutex<Option<(Duration, String)>>,
}

impl Servers {
    pub(crate) fn new(config: Config) -> Result<Self, String> {
        let list: Vec<_> =
            config.urls.iter().map(|url| Server::new(url)).collect::<Result<_, _>>()?;
        if list.is_empty() {
            return Err("ldap.urls must list at least one URL".to_owned());
        }
        let tls = TlsFiles { trusted: config.trusted.as_deref(), client: None }.client_config();
        let tls = tls.map_err(|problem| format!("in [ldap], {problem}"))?;
        Ok(Self {
            config,
            list,
            missing_groups: Mutex::default(),
            tls,
            preferred: AtomicUsize::new(0),
        })
    }

    /// Runs a search on the first server that answers it.
    pub(crate) async fn search<T: Send + 'static, Work>(
        self: &Arc<Self>,
        search: impl Fn(Ldap, Arc<Self>) -> Work,
    ) -> Result<T, String>
    where
        Work: Future<Output = Result<T, String>> + Send + 'static,
    {
        let mut problems = Vec::new();
        for index in self.order() {
            let server = &self.list[index];
            let attempt = async {
                // A server closes an idle connection without notice, so one failure is retried.
                let open = server.connection.lock().clone();
                if let Some(ldap) = open
                    && let Ok(found) = self.isolated(search(ldap, self.clone())).await
                {
                    return Ok(found);
                }
                server.connection.lock().take();
                let mut ldap = self.connect(server).await?;
                self.bind_search_account(server, &mut ldap).await?;
                *server.connection.lock() = Some(ldap.clone());
                self.isolated(search(ldap, self.clone())).await
            };
            match attempt.await {
                Ok(found) => {
                    self.prefer(index, &problems);
                    return Ok(found);
                }
                Err(problem) => problems.push(format!("{}: {problem}", server.url)),
            }
        }
        Err(problems.join("; "))
    }

    /// Opens an anonymous connection to the first server that accepts one, and returns its index too.
    pub(crate) async fn connect_to_any(&self) -> Result<(usize, Ldap), String> {
        let mut problems = Vec::new();
        for index in self.order() {
            match self.connect(&self.list[index]).await {
                Ok(ldap) => {
                    self.prefer(index, &problems);
                    return Ok((index, ldap));
                }
                Err(problem) => problems.push(format!("{}: {problem}", self.list[index].url)),
            }
        }
        Err(problems.join("; "))
    }

    /// Opens an anonymous connection. An `ldap://` URL always uses StartTLS.
    pub(crate) async fn connect(&self, server: &Server) -> Result<Ldap, String> {
        let settings = LdapConnSettings::new().set_config(self.tls.clone()).set_starttls(true);
        let url = server.url.clone();
        self.isolated(async move {
            let opened = LdapConnAsync::from_url_with_settings(settings, &url).await;
            let (connection, ldap) = opened.map_err(|error| describe(&error))?;
            // The task ends when the last handle is dropped. Each operation reports its own error.
            tokio::spawn(connection.drive());
            Ok(ldap)
        })
        .await
    }

    pub(crate) async fn bind_search_account(
        &self,
        server: &Server,
        ldap: &mut Ldap,
    ) -> Result<(), String> {
        if let Some((at, problem)) = &*server.refusal.lock()
            && self.config.clock.uptime() < *at + REFUSAL_PAUSE
        {
            return Err(problem.clone());
        }
        let mut ldap = ldap.clone();
        let (name, password) = (self.config.bind_dn.clone(), self.config.bind_password.clone());
        let bind = async move {
            ldap.simple_bind(&name, password.expose()).await.map_err(|error| describe(&error))
        };
        let result = self.isolated(bind).await?;
        if result.rc == 0 {
            return Ok(());
        }
        let problem = format!(
            "the bind as {:?} failed with {}; check ldap.bind_dn and ldap.bind_password_file",
            self.config.bind_dn,
            describe_result(&result)
        );
        if result.rc == INVALID_CREDENTIALS {
            *server.refusal.lock() = Some((self.config.clock.uptime(), problem.clone()));
        }
        Err(problem)
    }

    /// Runs work with a timeout and in a task of its own. ldap3 has no timeouts by default, and
    /// panics on some malformed replies.
    pub(crate) async fn isolated<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, String>> + Send + 'static,
    ) -> Result<T, String> {
        let limit = self.config.timeout;
        match tokio::spawn(timeout(limit, work)).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) => Err(format!("no answer within {limit:?}")),
            Err(_) => Err("the reply is not valid LDAP".to_owned()),
        }
    }

    /// Returns the indexes of the servers, beginning with the one that last worked.
    fn order(&self) -> impl Iterator<Item = usize> + use<> {
        let first = self.preferred.load(Relaxed);
        (first..self.list.len()).chain(0..first)
    }

    /// Makes later requests try the other servers before this one.
    pub(crate) fn demote(&self, index: usize) {
        self.preferred.store((index + 1) % self.list.len(), Relaxed);
    }

    fn prefer(&self, index: usize, problems: &[String]) {
        if !problems.is_empty() && self.preferred.swap(index, Relaxed) != index {
            let url = self.list[index].url.as_str();
            tracing::warn!(
                url,
                cause = problems.join("; "),
                "failed over to another directory server"
            );
        }
    }
}

impl Server {
    fn new(text: &str) -> Result<Self, String> {
        let url = Url::parse(text).ok().filter(|url| {
            matches!(url.scheme(), "ldap" | "ldaps")
                && url.host_str().is_some_and(|host| !host.is_empty())
                && !url.authority().contains('@')
                && matches!(url.path(), "" | "/")
                && url.query().is_none()
        });
        let url = url.ok_or(
            "ldap.urls must list URLs such as ldaps://dc1.example.org, with no user and no path",
        )?;
        Ok(Self { url, connection: Mutex::default(), refusal: Mutex::default() })
    }
}

pub(crate) fn describe(error: &LdapError) -> String {
    match (axle_text::certificate_problem(error), error) {
        (Some(problem), _) => format!("the server is not trusted: {problem}; check ldap.ca_file"),
        (None, LdapError::LdapResult { result }) => {
            format!("StartTLS failed with {}", describe_result(result))
        }
        (
            None,
            LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream,
        ) => "the server closed the connection".to_owned(),
        (None, other) => other.to_string(),
    }
}
