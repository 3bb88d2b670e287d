//! Finds how a bare digest was computed, and stores that with each digest.
//!
//! The stored form is `{digest}FUNCTION$ROUNDS$CHAINING$PREFIX$SUFFIX$DIGEST`. The prefix and the
//! suffix surround the password, and they and the digest are in hexadecimal.

use std::fmt;

use axle_domain::ports::{DigestRecipe, DigestRecipes};
use axle_domain::{ImportRow, Password, PasswordHash};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::compare::constant_time_eq;
use crate::digest::HashFunction;

const FUNCTIONS: [(&str, HashFunction); 4] = [
    ("MD5", HashFunction::Md5),
    ("SHA-1", HashFunction::Sha1),
    ("SHA-256", HashFunction::Sha256),
    ("SHA-512", HashFunction::Sha512),
];

/// The numbers of rounds, each with whether a round digests the previous one's hexadecimal text
/// instead of its bytes.
const ROUNDS: [(u32, bool); 7] =
    [(1, false), (2, false), (2, true), (1000, false), (1000, true), (1024, false), (1024, true)];

/// Tries the recipes that applications commonly use.
pub struct CommonRecipes;

/// One of the things that go into a digest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Password,
    Name,
    /// The user name, if the account is named by an email in another column.
    UserName,
    SaltAsText,
    SaltFromHex,
    SaltFromBase64,
}

#[derive(Clone, Copy)]
struct Method {
    name: &'static str,
    function: HashFunction,
    rounds: u32,
    chains_hex: bool,
}

struct Recipe {
    method: Method,
    parts: Vec<Part>,
    is_hex: bool,
    /// Whether the known login had a salt. If not, the recipe says nothing about rows that have one.
    has_seen_salt: bool,
}

/// A digest together with everything but the password that went into it.
pub(crate) struct RecipeDigest {
    method: Method,
    prefix: Vec<u8>,
    suffix: Vec<u8>,
    digest: Vec<u8>,
}

impl DigestRecipes for CommonRecipes {
    fn is_bare_digest(&self, stored: &PasswordHash) -> bool {
        decode(stored).is_some()
    }

    fn find(&self, row: &ImportRow, password: &Password) -> Option<Box<dyn DigestRecipe>> {
        let stored = row.stored_password.as_ref()?;
        let ((name, function), _) = decode(stored)?;
        let is_hex = hex::decode(stored.expose().trim()).is_ok();
        for (rounds, chains_hex) in ROUNDS {
            for parts in orders() {
                let recipe = Recipe {
                    method: Method { name, function, rounds, chains_hex },
                    parts,
                    is_hex,
                    has_seen_salt: row.salt.is_some(),
                };
                if recipe.read(row).is_ok_and(|digest| digest.matches(password.expose().as_bytes()))
                {
                    return Some(Box::new(recipe));
                }
            }
        }
        None
    }
}

/// Returns a digest's bytes, and the function that gives that many.
fn decode(stored: &PasswordHash) -> Option<((&'static str, HashFunction), Vec<u8>)> {
    let text = stored.expose().trim();
    let bytes = hex::decode(text).ok().or_else(|| BASE64_STANDARD.decode(text).ok())?;
    let function =
        FUNCTIONS.into_iter().find(|(_, function)| function.output_len() == bytes.len())?;
    Some((function, bytes))
}

/// Returns every order of the password with at most one name and one salt.
fn orders() -> Vec<Vec<Part>> {
    let salts = [Part::SaltAsText, Part::SaltFromHex, Part::SaltFromBase64];
    let mut orders = vec![vec![Part::Password]];
    for choices in [&salts[..], &[Part::Name, Part::UserName]] {
        for order in orders.clone() {
            for &part in choices {
                for position in 0..=order.len() {
                    orders.push([&order[..position], &[part], &order[position..]].concat());
                }
            }
        }
    }
    orders
}

impl Recipe {
    fn read(&self, row: &ImportRow) -> Result<RecipeDigest, &'static str> {
        let digest = row
            .stored_password
            .as_ref()
            .and_then(decode)
            .filter(|((name, _), _)| *name == self.method.name);
        let (_, digest) =
            digest.ok_or("the digest has another length than that of the known login")?;
        if row.salt.is_some() && !self.has_seen_salt {
            return Err(
                "the row has a salt and the known login has none; choose a known login who has one",
            );
        }
        let (mut prefix, mut suffix) = (Vec::new(), Vec::new());
        let mut side = &mut prefix;
        for part in &self.parts {
            let salt = || row.salt.as_deref().ok_or("the salt is missing");
            match part {
                Part::Password => side = &mut suffix,
                Part::Name => side.extend(row.name.bytes()),
                Part::UserName => {
                    side.extend(row.user_name.as_ref().ok_or("the user name is missing")?.bytes())
                }
                Part::SaltAsText => side.extend(salt()?.bytes()),
                Part::SaltFromHex => {
                    side.extend(hex::decode(salt()?).or(Err("the salt is not hexadecimal"))?)
                }
                Part::SaltFromBase64 => {
                    side.extend(BASE64_STANDARD.decode(salt()?).or(Err("the salt is not base64"))?)
                }
            }
        }
        Ok(RecipeDigest { method: self.method, prefix, suffix, digest })
    }
}

impl DigestRecipe for Recipe {
    fn label(&self, row: &ImportRow) -> Result<PasswordHash, &'static str> {
        let RecipeDigest { method, prefix, suffix, digest } = self.read(row)?;
        let chaining = if method.chains_hex { "hex" } else { "bytes" };
        let bytes = [prefix, suffix, digest].map(hex::encode).join("$");
        Ok(PasswordHash::new(format!(
            "{{digest}}{}${}${chaining}${bytes}",
            method.name, method.rounds
        )))
    }
}

/// Writes a recipe as in `SHA-256 of password + salt, 1 round, in base64`.
impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |part: &Part| match part {
            Part::Password => "password",
            Part::Name => "name",
            Part::UserName => "user name",
            Part::SaltAsText => "salt",
            Part::SaltFromHex => "salt (decoded from hex)",
            Part::SaltFromBase64 => "salt (decoded from base64)",
        };
        let parts = Vec::from_iter(self.parts.iter().map(name)).join(" + ");
        let rounds = match (self.method.rounds, self.method.chains_hex) {
            (1, _) => "1 round".to_owned(),
            (count, false) => format!("{count} rounds"),
            (count, true) => format!("{count} rounds over the hex text"),
        };
        write!(
            f,
            "{} of {parts}, {rounds}, in {}",
            self.method.name,
            if self.is_hex { "hex" } else { "base64" }
        )
    }
}

impl RecipeDigest {
    /// Parses the stored form without its label.
    pub(crate) fn parse(value: &str) -> Option<Self> {
        let [name, rounds, chaining, prefix, suffix, digest] =
            value.split('$').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let (name, function) = FUNCTIONS.into_iter().find(|(known, _)| *known == name)?;
        let (rounds, chains_hex) = (rounds.parse().ok()?, chaining == "hex");
        let digest =
            hex::decode(digest).ok().filter(|bytes| bytes.len() == function.output_len())?;
        ROUNDS.contains(&(rounds, chains_hex)).then_some(Self {
            method: Method { name, function, rounds, chains_hex },
            prefix: hex::decode(prefix).ok()?,
            suffix: hex::decode(suffix).ok()?,
            digest,
        })
    }

    pub(crate) fn matches(&self, password: &[u8]) -> bool {
        let Method { function, rounds, chains_hex, .. } = self.method;
        let mut bytes = function.apply(&[&self.prefix, password, &self.suffix].concat());
        for _ in 1..rounds {
            bytes = if chains_hex {
                function.apply(hex::encode(bytes).as_bytes())
            } else {
                function.apply(&bytes)
            };
        }
        constant_time_eq(&bytes, &self.digest)
    }
}
