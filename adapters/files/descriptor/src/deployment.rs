//! Turns a descriptor into the deployment that the catalog applies.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axle_application::operations::{
    CatalogService, Deployment, Narrowing, RuleSource, Rules, ServiceRules,
};
use axle_gateway::{Described, Invoke, Parameters, Returns, Signature};
use axle_text::{Size, Span};
use axle_upstream::{
    Addresses, Backend, Balancer, Connector, Credential, Forwarded, Json, TlsFiles,
    authorization_in,
};
use tokio::sync::Semaphore;

use crate::context::DeployContext;
use crate::file::{ArgumentStyle, Descriptor, Identity, Operation};
use crate::schemas::SchemaReader;
use crate::wsdl;

const DEFAULT_TIMEOUT: Span = Span::seconds(30);
const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
pub(crate) const DEFAULT_MAX_REPLY: Size = Size(8 << 20);
const DEFAULT_MAX_CALLS: usize = 128;

/// Builds a forwarded service if the descriptor has `forward`, and otherwise the narrowing of a
/// compiled-in service. Whatever is left out of its schemas is added to `warnings`.
pub(crate) fn from_descriptor(
    mut file: Descriptor,
    context: &DeployContext<'_>,
    warnings: &mut Vec<String>,
) -> Result<Deployment<Arc<dyn Invoke>>, String> {
    if file.wsdl.is_none()
        && let Some(key) = file.key_for_soap()
    {
        return Err(format!("`{key}` needs `wsdl`"));
    }
    match file.forward.take() {
        Some(addresses) => forwarding(file, addresses, context, warnings).map(Deployment::Forward),
        None => narrowing(file).map(Deployment::Narrow),
    }
}

fn forwarding(
    mut file: Descriptor,
    addresses: Addresses,
    context: &DeployContext<'_>,
    warnings: &mut Vec<String>,
) -> Result<Option<CatalogService<Arc<dyn Invoke>>>, String> {
    let is_enabled = file.enabled.unwrap_or(true);
    if is_enabled && file.operations.is_empty() {
        return Err("no operation is listed; add a line such as [operations.doPlace]".to_owned());
    }
    if !file.exclude_operations.is_empty() {
        return Err(
            "`exclude_operations` does not go with `forward`; remove the operations from the file instead".to_owned()
        );
    }
    if file.wsdl.is_some()
        && let Some(key) = file.key_for_json()
    {
        return Err(format!(
            "`{key}` does not go with `wsdl`; it is for a backend that speaks JSON"
        ));
    }
    let backend = Arc::new(backend(&mut file, addresses, context)?);
    let invokers = match &file.wsdl {
        Some(wsdl) => wsdl::operations(&file, wsdl, &backend, context)?,
        None => json_operations(&file, &backend, context, warnings)?,
    };
    let mut rules = file.rules();
    rules.tool_max_result.get_or_insert(backend.max_reply);
    let rules =
        ServiceRules { service: context.name, source: RuleSource::Descriptor, rules: &rules };
    let mut operations = BTreeMap::new();
    for ((name, listed), operation) in file.operations.into_iter().zip(invokers) {
        let entry = rules.entry(&name, &listed.rules(), operation);
        operations.insert(name, entry);
    }
    let service = CatalogService {
        description: file.description.unwrap_or_default(),
        backend: backend.addresses.iter().next().map(|first| first.shown().to_owned()),
        monitor: Some(backend.balancer.clone()),
        max_body: file.max_body.map(|size| size.0),
        operations,
    };
    Ok(is_enabled.then_some(service))
}

fn backend(
    file: &mut Descriptor,
    addresses: Addresses,
    context: &DeployContext<'_>,
) -> Result<Backend, String> {
    let pass_query = file.pass_query.take().unwrap_or_default();
    if addresses.iter().any(|address| pass_query.listed_in(address.query()).next().is_some()) {
        return Err("`pass_query` cannot name a parameter that `forward` sets".to_owned());
    }
    let timeout = file.timeout.unwrap_or(DEFAULT_TIMEOUT).0;
    let tls = tls_files(file, &addresses, context)?;
    let connector = Connector::new(connect_timeout(file, timeout)?, tls)?;
    Ok(Backend {
        balancer: Balancer::new(context.name, &addresses, connector, context.health).into(),
        addresses,
        timeout,
        encoding: file.encode_output.take().map(|setting| setting.0).unwrap_or_default(),
        max_reply: file.max_reply.unwrap_or(DEFAULT_MAX_REPLY).0,
        permits: Semaphore::new(file.max_calls.map_or(DEFAULT_MAX_CALLS, |max| max.get().into()))
            .into(),
        credential: credential(file, context)?,
        pass_headers: file.pass_headers.take().unwrap_or_default(),
        pass_query,
    })
}

/// An attempt to connect must end before its call does, or an address that drops packets would
/// never be found to be down.
fn connect_timeout(file: &Descriptor, timeout: Duration) -> Result<Duration, &'static str> {
    match file.connect_timeout {
        Some(span) if span.0 >= timeout => Err("`connect_timeout` must be shorter than `timeout`"),
        Some(span) => Ok(span.0),
        None => Ok(DEFAULT_CONNECT_TIMEOUT.min(timeout / 2)),
    }
}

/// Returns the files for TLS, or `None` if no URL is https.
fn tls_files<'a>(
    file: &Descriptor,
    addresses: &Addresses,
    context: &DeployContext<'a>,
) -> Result<Option<TlsFiles<'a>>, &'static str> {
    let attachments = context.attachments;
    let client = match (&file.cert_file, &file.key_file) {
        (None, None) => None,
        (Some(_), None) => return Err("`cert_file` needs `key_file`"),
        (None, Some(_)) => return Err("`key_file` needs `cert_file`"),
        (Some(_), Some(_)) if !addresses.any_is_https() => {
            return Err("`cert_file` needs an https URL in `forward`");
        }
        (Some(chain), Some(key)) => Some((attachments.get(chain), attachments.get(key))),
    };
    let trusted = file.ca_file.as_ref().map(|path| attachments.get(path));
    Ok(addresses.any_is_https().then_some(TlsFiles { trusted, client }))
}

fn credential(file: &Descriptor, context: &DeployContext<'_>) -> Result<Credential, &'static str> {
    match (&file.identity, &file.authorization_file) {
        // A SOAP server cannot use Axle's tokens, so sending them could only leak them.
        (None, None) if file.wsdl.is_some() => Ok(Credential::None),
        (None, None) => Ok(Credential::Callers),
        (Some(_), Some(_)) => {
            Err("`identity` and `authorization_file` both set Authorization; keep one")
        }
        (Some(Identity::Jwt), None) => {
            let tokens = context.tokens.ok_or(
                "`identity` needs Axle's own keys on the JWKS route, but this program replaces the token issuer",
            )?;
            Ok(Credential::Jwt { tokens: tokens.clone(), audience: context.name.into() })
        }
        (None, Some(path)) => {
            authorization_in(context.attachments.get(path)).map(Credential::Fixed)
        }
    }
}

/// Returns one operation for each that the descriptor lists, in order.
fn json_operations(
    file: &Descriptor,
    backend: &Arc<Backend>,
    context: &DeployContext<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Arc<dyn Invoke>>, String> {
    let mut operations: Vec<Arc<dyn Invoke>> = Vec::new();
    for ((name, listed), signature) in
        file.operations.iter().zip(signatures(file, context, warnings)?)
    {
        operations.push(Arc::new(Forwarded {
            backend: backend.clone(),
            targets: backend.addresses.targets_of(name)?,
            signature: Signature { encoding: backend.encoding, ..signature },
            protocol: Json { streams: listed.stream.or(file.stream) == Some(true) },
        }));
    }
    Ok(operations)
}

/// Returns one signature for each operation that the descriptor lists, in order.
fn signatures(
    file: &Descriptor,
    context: &DeployContext<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Signature>, String> {
    let mut schemas = SchemaReader::new(context.name, context.attachments);
    if let Some(definitions) = &file.definitions {
        schemas.define(definitions)?;
    }
    let mut signatures = Vec::new();
    for (name, operation) in &file.operations {
        let signature = signature(operation, operation.arguments.or(file.arguments), &mut schemas);
        signatures.push(signature.map_err(|cause| format!("[operations.{name}]: {cause}"))?);
    }
    let definitions = Arc::new(schemas.finish(warnings)?);
    for signature in &mut signatures {
        signature.definitions = definitions.clone();
    }
    Ok(signatures)
}

fn signature(
    operation: &Operation,
    style: Option<ArgumentStyle>,
    schemas: &mut SchemaReader<'_>,
) -> Result<Signature, String> {
    let mut describe =
        |schema| schemas.schema(schema).map(|schema| Described { schema, is_required: true });
    let takes_any_payload = style == Some(ArgumentStyle::Any);
    let parameters = match &operation.argument_schemas {
        Some(_) if takes_any_payload => {
            return Err(r#"`argument_schemas` needs arguments = "list""#.to_owned());
        }
        Some(list) => Parameters::Listed(list.iter().map(&mut describe).collect::<Result<_, _>>()?),
        None if takes_any_payload => Parameters::AnyPayload,
        None => Parameters::Unknown,
    };
    let is_in_only = operation.in_only == Some(true);
    let returns = match &operation.reply_schema {
        Some(_) if is_in_only => return Err("`in_only` does not go with `reply_schema`".to_owned()),
        Some(schema) => Returns::Value(Described { is_required: false, ..describe(schema)? }),
        None if is_in_only => Returns::Nothing,
        None => Returns::Unknown,
    };
    let summary = operation.description.clone().unwrap_or_default();
    Ok(Signature { summary, parameters, returns, ..Signature::default() })
}

fn narrowing(file: Descriptor) -> Result<Narrowing, String> {
    if let Some(key) = file.key_for_backends() {
        return Err(format!("`{key}` needs `forward`"));
    }
    // An operation's table that sets nothing is refused. With `forward` it means "serve only the
    // listed operations", but here it would restrict nothing.
    let rules = |(name, operation): (String, Operation)| {
        let rules = operation.rules();
        if rules == Rules::default() {
            return Err(format!(
                "[operations.{name}] needs `roles`, `rate_limit` or `mcp`, or the file needs `forward`"
            ));
        }
        Ok((name, rules))
    };
    Ok(Narrowing {
        rules: file.rules(),
        enabled: file.enabled.unwrap_or(true),
        description: file.description,
        max_body: file.max_body.map(|size| size.0),
        excluded: file.exclude_operations,
        operations: file.operations.into_iter().map(rules).collect::<Result<_, _>>()?,
    })
}
