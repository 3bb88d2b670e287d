//! Drafts a descriptor for each service of a WSDL, or of a WAR, an AAR or a repository as Axis2 1.8
//! would deploy it.
//!
//! Class files are read as data. Nothing from the archive is run.

mod access;
mod archive;
mod beans;
mod class;
mod class_file;
mod class_path;
mod configuration;
mod declaration;
mod endpoint;
mod extensions;
mod input;
mod layout;
mod names;
mod operations;
mod repository;
mod schemas;
mod service;
mod signature;
mod soap_service;
mod tools;
mod wsdl;

use std::fmt::Display;
use std::path::Path;

use axle_descriptor::Draft;
use axle_soap::Documents;
pub use axle_soap::MAX_FILE_BYTES as MAX_WSDL_BYTES;
use url::Url;

use crate::input::Input;

/// Downloads one document. The error must not quote the URL.
pub type Download<'a> = dyn Fn(&Url) -> Result<Vec<u8>, String> + 'a;

/// What to import, and how.
pub struct Import<'a> {
    /// A WSDL's URL or file, or a WAR, an AAR or an Axis2 repository, packed or not.
    pub source: &'a Path,
    /// The base URL of the server that runs an archive.
    pub backend: Option<&'a str>,
    /// The URL that a WSDL's service is called at.
    pub endpoint: Option<&'a str>,
    /// The values of `--name`. Each is `NEW` or `OLD=NEW`.
    pub names: &'a [String],
    /// Whether the operations become MCP tools.
    pub offers_tools: bool,
    /// Tells whether a compiled-in service has this name.
    pub is_reserved: &'a dyn Fn(&str) -> bool,
    pub download: &'a Download<'a>,
}

/// What a WSDL or an archive holds.
pub struct Findings {
    pub services: Vec<FoundService>,
    /// The warnings that do not belong to any single service.
    pub warnings: Vec<String>,
}

/// One drafted service, with a report of what could not be imported.
pub struct FoundService {
    pub draft: Draft,
    /// The decisions that the import made for the service, such as a new name.
    pub notes: Vec<String>,
    /// Each method or operation that the draft does not forward, and why.
    pub left_out: Vec<(String, String)>,
    pub warnings: Vec<String>,
}

/// The reason why nothing can be imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Wsdl(#[from] axle_soap::WsdlError),
    #[error("{0}")]
    Refused(String),
}

/// The reason why a file cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {location}: {cause}")]
pub struct ReadError {
    location: String,
    cause: String,
}

type Result<T, E = ReadError> = std::result::Result<T, E>;

impl Import<'_> {
    /// Reads the source and drafts its services. This blocks while it reads and downloads.
    pub fn draft(&self) -> Result<Findings, ImportError> {
        let mut findings = match Input::of(self.source)? {
            Input::Archive(path) => self.draft_archive(path)?,
            Input::WsdlFile(path) => {
                let endpoint = self.wsdl_endpoint()?;
                self.draft_wsdl(Documents::load_file(path)?, endpoint.as_ref())?
            }
            Input::WsdlUrl(url) => self.draft_wsdl_at(url)?,
        };
        tools::finalize(&mut findings.services, self.offers_tools);
        Ok(findings)
    }

    fn draft_archive(&self, path: &Path) -> Result<Findings, ImportError> {
        let layout = layout::find(path)?;
        if self.endpoint.is_some() {
            return Err(refused("--endpoint is for a WSDL; an archive takes --backend"));
        }
        let backend = self.backend.ok_or_else(|| {
            refused(
                "an archive needs --backend, the Java server's base URL, \
                 such as http://127.0.0.1:9090/axis2",
            )
        })?;
        let configuration = configuration::Configuration::read(layout.repository)?;
        let mut findings = Findings { services: Vec::new(), warnings: layout.warnings };
        findings.warnings.extend(configuration.protocol_warning());
        findings.warnings.extend(extensions::of_server(&configuration));
        for package in &layout.packages {
            for declaration in declaration::declarations(package)? {
                let found =
                    service::draft(&declaration, package, &configuration, backend, self.download)?;
                findings.services.push(found);
            }
            findings.warnings.extend(package.classes.take_warnings());
        }
        if findings.services.is_empty() {
            return Err(ReadError::at(path.display(), layout::NO_SERVICES).into());
        }
        names::assign(&mut findings.services, self.names, self.is_reserved)?;
        Ok(findings)
    }

    fn draft_wsdl_at(&self, url: Url) -> Result<Findings, ImportError> {
        let given = self.wsdl_endpoint()?;
        let may_be_static_file = given.is_none() && url.query().is_none();
        let mut without_query = url.clone();
        without_query.set_query(None);
        let documents = Documents::load(url, &mut |url| (self.download)(url))?;
        let mut findings = self.draft_wsdl(documents, Some(&given.unwrap_or(without_query)))?;
        if may_be_static_file {
            findings.warnings.push(
                "the WSDL's URL has no query such as ?wsdl, so it may be just a file; \
                 if the service answers elsewhere, give its URL with --endpoint"
                    .to_owned(),
            );
        }
        Ok(findings)
    }

    fn draft_wsdl(
        &self,
        documents: Documents,
        base: Option<&Url>,
    ) -> Result<Findings, ImportError> {
        let mut warnings = Vec::new();
        let mut services = wsdl::draft_all(documents, base, &mut warnings)?;
        names::assign(&mut services, self.names, self.is_reserved)?;
        if let [only] = &services[..]
            && (self.is_reserved)(&only.draft.name)
        {
            return Err(refused(format_args!(
                "the name {} is Axle's own; give the service another with --name",
                only.draft.name
            )));
        }
        Ok(Findings { services, warnings })
    }

    /// Checks the flags of a WSDL's import, and returns the endpoint if one is given.
    fn wsdl_endpoint(&self) -> Result<Option<Url>, ImportError> {
        if self.backend.is_some() {
            return Err(refused("--backend is for an archive; a WSDL takes --endpoint"));
        }
        let endpoint = self.endpoint.map(input::http_url).transpose();
        endpoint.map_err(|problem| refused(format_args!("bad value for --endpoint: {problem}")))
    }
}

impl FoundService {
    fn new(draft: Draft) -> Self {
        Self { draft, notes: Vec::new(), left_out: Vec::new(), warnings: Vec::new() }
    }
}

fn refused(reason: impl Display) -> ImportError {
    ImportError::Refused(reason.to_string())
}

impl ReadError {
    fn at(location: impl Display, cause: impl Display) -> Self {
        Self { location: location.to_string(), cause: cause.to_string() }
    }
}
