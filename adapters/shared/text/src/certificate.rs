//! Says in plain words why rustls has refused a certificate.

use std::error::Error;

/// The names of rustls errors, each with its explanation. The names are searched for in the error's
/// `Debug` text, because the libraries that wrap rustls hide its error types.
const CAUSES: [(&str, &str); 7] = [
    ("UnsupportedCertVersion", "is X.509 version 1; issue a version 3 one, with a subjectAltName"),
    (
        "CaUsedAsEndEntity",
        "is an authority's own; let that sign one for the server, or make it with basicConstraints=CA:FALSE",
    ),
    ("UnknownIssuer", "is not from a trusted authority"),
    ("NotValidForName", "is for another name"),
    ("Expired", "has expired"),
    ("NotValidYet", "is not valid yet; check the clocks"),
    (
        "BadSignature",
        "has a wrong signature, or a key that is too weak, such as RSA under 2048 bits",
    ),
];

/// Explains why a certificate was refused. Returns `None` if the error is not about a certificate.
pub fn certificate_problem(error: &dyn Error) -> Option<String> {
    let debug = format!("{error:?}");
    let (_, detail) = debug.split_once("InvalidCertificate(")?;
    Some(match CAUSES.iter().find(|(name, _)| detail.contains(name)) {
        Some((_, cause)) => format!("its certificate {cause}"),
        None => format!(
            "its certificate is refused ({})",
            detail.split(|c: char| !c.is_alphanumeric()).next()?
        ),
    })
}
