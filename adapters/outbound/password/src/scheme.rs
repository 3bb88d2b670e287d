//! Reads and checks stored passwords in Spring Security's formats.
//!
//! Cost parameters are capped. Otherwise one imported row could make a login take hours or exhaust
//! the memory.

use std::num::NonZeroU32;

use argon2::{Algorithm, Argon2, Params, Version};
use aws_lc_rs::pbkdf2;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, Engine};

use crate::compare::constant_time_eq;
use crate::digest::{HashFunction, LegacyDigest};
use crate::label::{Encoder, Labelled, is_bcrypt};
use crate::recipe::RecipeDigest;

const MAX_MEMORY_BYTES: u64 = 256 << 20;
/// The limit on a hash's memory multiplied by its number of passes.
const MAX_WORK_BYTES: u64 = 2 << 30;
const MAX_BCRYPT_COST: u32 = 16;
const MIN_HASH_BYTES: usize = 16;
const MAX_STORED_BYTES: usize = 2048;

const UNKNOWN_SCHEME: &str = "the password's scheme is unknown";

/// A parsed stored password.
pub(crate) enum Scheme<'a> {
    Plain(&'a str),
    Digest(LegacyDigest),
    Recipe(RecipeDigest),
    Bcrypt(&'a str),
    Argon2(Argon2Hash),
    Scrypt { params: scrypt::Params, salt: Vec<u8>, hash: Vec<u8> },
    Pbkdf2 { algorithm: pbkdf2::Algorithm, rounds: NonZeroU32, salt: Vec<u8>, hash: Vec<u8> },
}

/// A parsed Argon2 hash in the PHC string format.
pub(crate) struct Argon2Hash {
    pub(crate) algorithm: Algorithm,
    pub(crate) version: Version,
    pub(crate) params: Params,
    pub(crate) salt: Vec<u8>,
    pub(crate) hash: Vec<u8>,
}

impl<'a> Scheme<'a> {
    /// Parses a stored password. The error never quotes the value, which may be plain text.
    pub(crate) fn parse(stored: &'a str) -> Result<Self, String> {
        if stored.len() > MAX_STORED_BYTES {
            return Err("the password value is too long to be a hash".to_owned());
        }
        let Labelled { id, encoder, value: untrimmed } =
            Labelled::of(stored).ok_or(UNKNOWN_SCHEME)?;
        let value = untrimmed.trim();
        let digest =
            |parsed: Option<LegacyDigest>| parsed.map(Self::Digest).ok_or_else(|| malformed(id));
        match encoder {
            Encoder::Noop => Ok(Self::Plain(untrimmed)),
            Encoder::Bcrypt => bcrypt(value),
            Encoder::Argon2 => argon2(value),
            Encoder::Scrypt => scrypt(value),
            Encoder::Pbkdf2 if value.len() == 2 * (8 + 32) => {
                pbkdf2(value, pbkdf2::PBKDF2_HMAC_SHA1, 185_000, 8)
            }
            // Some projects use the newer encoder under the old id. The value's length tells the
            // two apart.
            Encoder::Pbkdf2 | Encoder::Pbkdf2Sha256 => {
                pbkdf2(value, pbkdf2::PBKDF2_HMAC_SHA256, 310_000, 16)
            }
            Encoder::Ldap => digest(LegacyDigest::ldap(value)),
            Encoder::Md4 => digest(LegacyDigest::salted(HashFunction::Md4, value)),
            Encoder::Md5 => digest(LegacyDigest::salted(HashFunction::Md5, value)),
            Encoder::Sha1 => digest(LegacyDigest::salted(HashFunction::Sha1, value)),
            Encoder::Sha256 => digest(LegacyDigest::salted(HashFunction::Sha256, value)),
            Encoder::IteratedSha256 => digest(LegacyDigest::iterated(value)),
            Encoder::Recipe => {
                RecipeDigest::parse(value).map(Self::Recipe).ok_or_else(|| malformed(id))
            }
        }
    }

    /// Returns whether the password matches. It blocks the thread while the hash is computed.
    pub(crate) fn matches(&self, password: &[u8]) -> bool {
        match self {
            Self::Plain(plain) => constant_time_eq(plain.as_bytes(), password),
            Self::Digest(digest) => digest.matches(password),
            Self::Recipe(digest) => digest.matches(password),
            // Like Spring, this reads the first 72 bytes only.
            Self::Bcrypt(hash) => bcrypt::verify(password, hash).unwrap_or(false),
            Self::Argon2(stored) => {
                let mut hash = vec![0; stored.hash.len()];
                let hashed = stored.hasher().hash_password_into(password, &stored.salt, &mut hash);
                hashed.is_ok() && constant_time_eq(&hash, &stored.hash)
            }
            Self::Scrypt { params, salt, hash: stored } => {
                let mut hash = vec![0; stored.len()];
                scrypt::scrypt(password, salt, params, &mut hash).is_ok()
                    && constant_time_eq(&hash, stored)
            }
            Self::Pbkdf2 { algorithm, rounds, salt, hash } => {
                pbkdf2::verify(*algorithm, *rounds, salt, password, hash).is_ok()
            }
        }
    }
}

impl Argon2Hash {
    /// Parses a PHC string. The argon2 crate's parser is not used, because it refuses salts longer
    /// than 48 bytes.
    pub(crate) fn parse(phc: &str) -> Option<Self> {
        let (algorithm, version, costs, salt, hash) = match phc.split('$').collect::<Vec<_>>()[..] {
            ["", algorithm, version, costs, salt, hash] => {
                (algorithm, version.strip_prefix("v=")?.parse().ok()?, costs, salt, hash)
            }
            // A string without a version comes from before version 19.
            ["", algorithm, costs, salt, hash] => (algorithm, 16_u32, costs, salt, hash),
            _ => return None,
        };
        let costs: Vec<_> = costs.split(',').collect();
        let cost = |name| costs.iter().find_map(|field| field.strip_prefix(name)?.parse().ok());
        let decode = |text| BASE64_STANDARD_NO_PAD.decode(text).ok();
        let salt = decode(salt)?;
        let hash = decode(hash)?;
        let params = Params::new(cost("m=")?, cost("t=")?, cost("p=")?, Some(hash.len())).ok()?;
        let algorithm = algorithm.parse().ok()?;
        let version = Version::try_from(version).ok()?;
        let is_valid = costs.len() == 3 && salt.len() >= argon2::MIN_SALT_LEN;
        is_valid.then_some(Self { algorithm, version, params, salt, hash })
    }

    pub(crate) fn hasher(&self) -> Argon2<'static> {
        Argon2::new(self.algorithm, self.version, self.params.clone())
    }
}

fn bcrypt(value: &str) -> Result<Scheme<'_>, String> {
    let parts = value.parse::<bcrypt::HashParts>().ok().filter(|_| is_bcrypt(value));
    match parts.ok_or_else(|| malformed("bcrypt"))?.get_cost() {
        4..=MAX_BCRYPT_COST => Ok(Scheme::Bcrypt(value)),
        cost => Err(format!("the bcrypt cost {cost} is not between 4 and {MAX_BCRYPT_COST}")),
    }
}

fn argon2(value: &str) -> Result<Scheme<'_>, String> {
    let stored = Argon2Hash::parse(value).filter(|stored| stored.hash.len() >= MIN_HASH_BYTES);
    let stored = stored.ok_or_else(|| {
        format!("{}; it contains commas, so a CSV file must quote it", malformed("Argon2"))
    })?;
    let memory = u64::from(stored.params.m_cost()) << 10;
    check_cost("Argon2", memory, stored.params.t_cost().into())?;
    Ok(Scheme::Argon2(stored))
}

/// Parses `$COSTS$SALT$HASH`, where the costs are `log2(N) << 16 | r << 8 | p` in hexadecimal.
fn scrypt(value: &str) -> Result<Scheme<'_>, String> {
    let split = || {
        let ["", costs, salt, hash] = value.split('$').collect::<Vec<_>>()[..] else { return None };
        let costs = u32::from_str_radix(costs, 16).ok()?.to_be_bytes();
        let hash = BASE64_STANDARD.decode(hash).ok().filter(|hash| hash.len() >= MIN_HASH_BYTES)?;
        Some((costs, BASE64_STANDARD.decode(salt).ok()?, hash))
    };
    let Some(([0, log_n, r, p], salt, hash)) = split() else { return Err(malformed("scrypt")) };
    let memory = 2_u64.saturating_pow(log_n.into()).saturating_mul(128 * u64::from(r));
    check_cost("scrypt", memory, p.into())?;
    let params = scrypt::Params::new(log_n, r.into(), p.into()).map_err(|_| malformed("scrypt"))?;
    Ok(Scheme::Scrypt { params, salt, hash })
}

/// Parses a salt followed by a 256-bit hash, in hexadecimal.
fn pbkdf2(
    value: &str,
    algorithm: pbkdf2::Algorithm,
    rounds: u32,
    salt_bytes: usize,
) -> Result<Scheme<'_>, String> {
    let bytes = hex::decode(value).ok().filter(|bytes| bytes.len() == salt_bytes + 32);
    let mut salt = bytes.ok_or_else(|| malformed("PBKDF2"))?;
    let rounds = NonZeroU32::new(rounds).ok_or_else(|| malformed("PBKDF2"))?;
    let hash = salt.split_off(salt_bytes);
    Ok(Scheme::Pbkdf2 { algorithm, rounds, salt, hash })
}

fn check_cost(name: &str, memory: u64, passes: u64) -> Result<(), String> {
    if memory > MAX_MEMORY_BYTES || memory.saturating_mul(passes) > MAX_WORK_BYTES {
        return Err(format!(
            "the {name} cost is too high: the limits are 256 MiB of memory, and 2 GiB over all passes"
        ));
    }
    Ok(())
}

fn malformed(name: &str) -> String {
    format!("the {name} hash is malformed or cut short")
}
