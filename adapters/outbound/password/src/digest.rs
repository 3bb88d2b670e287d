//! Reads and checks the fast digests that Spring Security has deprecated.

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, SHA512, digest};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::Digest;

use crate::compare::constant_time_eq;

#[derive(Clone, Copy)]
pub(crate) enum HashFunction {
    Md4,
    Md5,
    Sha1,
    Sha256,
    Sha512,
}

/// A stored digest of `prefix`, the password and `suffix`. Each further round digests the result of
/// the round before.
pub(crate) struct LegacyDigest {
    function: HashFunction,
    rounds: u32,
    prefix: Vec<u8>,
    suffix: Vec<u8>,
    hash: Vec<u8>,
}

impl LegacyDigest {
    /// Parses the format of `MessageDigestPasswordEncoder`: an optional `{salt}`, which is digested
    /// with its braces, followed by the hash in hexadecimal or base64.
    pub(crate) fn salted(function: HashFunction, value: &str) -> Option<Self> {
        let salt_end = value.find('}').filter(|_| value.starts_with('{')).map_or(0, |at| at + 1);
        let (salt, text) = value.split_at(salt_end);
        let decodings = [hex::decode(text).ok(), BASE64_STANDARD.decode(text).ok()];
        let hash =
            decodings.into_iter().flatten().find(|hash| hash.len() == function.output_len())?;
        Some(Self { function, rounds: 1, prefix: Vec::new(), suffix: salt.into(), hash })
    }

    /// Parses the format of `StandardPasswordEncoder`: 8 bytes of salt and the hash, in
    /// hexadecimal.
    pub(crate) fn iterated(value: &str) -> Option<Self> {
        let mut prefix = hex::decode(value).ok().filter(|bytes| bytes.len() == 8 + 32)?;
        let hash = prefix.split_off(8);
        Some(Self {
            function: HashFunction::Sha256,
            rounds: 1024,
            prefix,
            suffix: Vec::new(),
            hash,
        })
    }

    /// Parses the format of `LdapShaPasswordEncoder`: `{SHA}` and the hash, or `{SSHA}` and the
    /// hash and salt, in base64.
    pub(crate) fn ldap(value: &str) -> Option<Self> {
        let (kind, text) = value.split_once('}')?;
        let bytes = BASE64_STANDARD.decode(text).ok()?;
        let (hash, salt) = bytes.split_at_checked(HashFunction::Sha1.output_len())?;
        let is_known = matches!((kind, salt), ("{SSHA" | "{ssha", _) | ("{SHA" | "{sha", []));
        is_known.then(|| Self {
            function: HashFunction::Sha1,
            rounds: 1,
            prefix: Vec::new(),
            suffix: salt.into(),
            hash: hash.into(),
        })
    }

    pub(crate) fn matches(&self, password: &[u8]) -> bool {
        let first = self.function.apply(&[&self.prefix, password, &self.suffix].concat());
        // Some user tables have the layout of `StandardPasswordEncoder` with only one round, so the
        // first round's result is accepted too. Both comparisons always run.
        let first_matches = constant_time_eq(&first, &self.hash);
        let last = (1..self.rounds).fold(first, |bytes, _| self.function.apply(&bytes));
        let last_matches = constant_time_eq(&last, &self.hash);
        first_matches | last_matches
    }
}

impl HashFunction {
    pub(crate) fn apply(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Md4 => md4::Md4::digest(bytes).to_vec(),
            Self::Md5 => md5::Md5::digest(bytes).to_vec(),
            Self::Sha1 => digest(&SHA1_FOR_LEGACY_USE_ONLY, bytes).as_ref().to_vec(),
            Self::Sha256 => digest(&SHA256, bytes).as_ref().to_vec(),
            Self::Sha512 => digest(&SHA512, bytes).as_ref().to_vec(),
        }
    }

    pub(crate) fn output_len(self) -> usize {
        match self {
            Self::Md4 | Self::Md5 => 16,
            Self::Sha1 => 20,
            Self::Sha256 => 32,
            Self::Sha512 => 64,
        }
    }
}
