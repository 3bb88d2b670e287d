//! Tells which of Spring Security's encoders made a stored password.

use axle_domain::ports::HashScheme;

/// The Spring Security password encoder that produced a stored value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encoder {
    Noop,
    Bcrypt,
    Argon2,
    Scrypt,
    Pbkdf2,
    Pbkdf2Sha256,
    Ldap,
    Md4,
    Md5,
    Sha1,
    Sha256,
    /// Spring's `StandardPasswordEncoder`.
    IteratedSha256,
    /// Axle's own form of a digest whose recipe an import has found.
    Recipe,
}

/// The `{id}` labels that Spring's `PasswordEncoderFactories` defines, and Axle's `digest`.
const IDS: [(&str, Encoder); 15] = [
    ("noop", Encoder::Noop),
    ("bcrypt", Encoder::Bcrypt),
    ("argon2", Encoder::Argon2),
    ("argon2@SpringSecurity_v5_8", Encoder::Argon2),
    ("scrypt", Encoder::Scrypt),
    ("scrypt@SpringSecurity_v5_8", Encoder::Scrypt),
    ("pbkdf2", Encoder::Pbkdf2),
    ("pbkdf2@SpringSecurity_v5_8", Encoder::Pbkdf2Sha256),
    ("ldap", Encoder::Ldap),
    ("MD4", Encoder::Md4),
    ("MD5", Encoder::Md5),
    ("SHA-1", Encoder::Sha1),
    ("SHA-256", Encoder::Sha256),
    ("sha256", Encoder::IteratedSha256),
    ("digest", Encoder::Recipe),
];

/// A stored password and its encoder, which comes from its `{id}` label or else from its format.
pub(crate) struct Labelled<'a> {
    pub(crate) id: &'static str,
    pub(crate) encoder: Encoder,
    pub(crate) value: &'a str,
}

impl<'a> Labelled<'a> {
    pub(crate) fn of(stored: &'a str) -> Option<Self> {
        let stored = stored.trim_start();
        let (id, value) = match stored.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
            Some(("SSHA" | "ssha" | "SHA" | "sha", _)) => ("ldap", stored),
            Some(labelled) => labelled,
            None if is_bcrypt(stored) => ("bcrypt", stored),
            None if stored.starts_with("$argon2") => ("argon2", stored),
            None if is_scrypt(stored) => ("scrypt", stored),
            None => return None,
        };
        let &(id, encoder) = IDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(id))?;
        Some(Self { id, encoder, value })
    }

    pub(crate) fn scheme(&self) -> HashScheme {
        use Encoder::{Argon2, Bcrypt, Pbkdf2, Pbkdf2Sha256, Scrypt};
        let is_slow = matches!(self.encoder, Bcrypt | Argon2 | Scrypt | Pbkdf2 | Pbkdf2Sha256);
        HashScheme { name: self.id, is_weak: !is_slow }
    }
}

pub(crate) fn is_bcrypt(value: &str) -> bool {
    matches!(value.get(..4), Some("$2a$" | "$2b$" | "$2y$"))
}

fn is_scrypt(value: &str) -> bool {
    let costs = value.strip_prefix('$').and_then(|rest| rest.split_once('$'));
    costs.is_some_and(|(costs, _)| {
        matches!(costs.len(), 5 | 6) && costs.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}
