//! Reads and checks the fast digests that Spring Security has deprecated.

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::Digest;

use crate::noop::same;

#[derive(Clone, Copy)]
pub(crate) enum Function {
    Md4,
    Md5,
    Sha1,
    Sha256,
}

/// A digest of `before`, the password and `after`, digested again for each further round.
pub(crate) struct OldDigest {
    function: Function,
    rounds: u32,
    before: Vec<u8>,
    after: Vec<u8>,
    hash: Vec<u8>,
}

impl OldDigest {
    /// `MessageDigestPasswordEncoder`: an optional `{salt}`, which is digested with its braces,
    /// and then hexadecimal or base64.
    pub(crate) fn salted(function: Function, value: &str) -> Option<Self> {
        let salt_end = value.find('}').filter(|_| value.starts_with('{')).map_or(0, |at| at + 1);
        let (salt, text) = value.split_at(salt_end);
        let readings = [hex::decode(text).ok(), BASE64_STANDARD.decode(text).ok()];
        let hash = readings.into_iter().flatten().find(|hash| hash.len() == function.bytes())?;
        Some(Self { function, rounds: 1, before: Vec::new(), after: salt.into(), hash })
    }

    /// `StandardPasswordEncoder`: 8 bytes of salt and the hash, in hexadecimal.
    pub(crate) fn iterated(value: &str) -> Option<Self> {
        let mut before = hex::decode(value).ok().filter(|bytes| bytes.len() == 8 + 32)?;
        let hash = before.split_off(8);
        Some(Self { function: Function::Sha256, rounds: 1024, before, after: Vec::new(), hash })
    }

    /// `LdapShaPasswordEncoder`: `{SHA}` and the hash, or `{SSHA}` and the hash and salt, in base64.
    pub(crate) fn ldap(value: &str) -> Option<Self> {
        let (kind, text) = value.split_once('}')?;
        let bytes = BASE64_STANDARD.decode(text).ok()?;
        let (hash, salt) = bytes.split_at_checked(Function::Sha1.bytes())?;
        let is_known = matches!((kind, salt), ("{SSHA" | "{ssha", _) | ("{SHA" | "{sha", []));
        is_known.then(|| Self {
            function: Function::Sha1,
            rounds: 1,
            before: Vec::new(),
            after: salt.into(),
            hash: hash.into(),
        })
    }

    pub(crate) fn matches(&self, password: &[u8]) -> bool {
        let first = self.function.apply(&[&self.before, password, &self.after].concat());
        // Tables hold the layout of `StandardPasswordEncoder` with a single round too.
        same(&first, &self.hash)
            | same(
                &(1..self.rounds).fold(first, |bytes, _| self.function.apply(&bytes)),
                &self.hash,
            )
    }
}

impl Function {
    fn apply(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Md4 => md4::Md4::digest(bytes).to_vec(),
            Self::Md5 => md5::Md5::digest(bytes).to_vec(),
            Self::Sha1 => digest(&SHA1_FOR_LEGACY_USE_ONLY, bytes).as_ref().to_vec(),
            Self::Sha256 => digest(&SHA256, bytes).as_ref().to_vec(),
        }
    }

    fn bytes(self) -> usize {
        match self {
            Self::Md4 | Self::Md5 => 16,
            Self::Sha1 => 20,
            Self::Sha256 => 32,
        }
    }
}
