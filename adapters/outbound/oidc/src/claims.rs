//! Checks the claims of a token whose signature is valid.

use std::time::Duration;

use axle_domain::{ExternalId, ProviderToken, Timestamp, Token};
use jsonwebtoken::Header;
use serde_json::Value;

/// How far the provider's clock may be ahead. An expiry gets no such allowance.
const CLOCK_SKEW: Duration = Duration::from_secs(60);

/// OpenID Connect limits a subject to this length.
const MAX_SUBJECT_BYTES: usize = 255;

/// What a token must claim, and where its subject, name and roles are. Each of those three is a
/// claim's name, or a JSON Pointer if it begins with a slash.
pub struct ClaimRules {
    pub issuer: String,
    pub audiences: Vec<String>,
    pub subject_claim: String,
    pub name_claim: String,
    pub roles_claim: String,
}

impl ClaimRules {
    pub(crate) fn validate(&self) -> Result<(), String> {
        if self.audiences.is_empty() || self.audiences.iter().any(String::is_empty) {
            return Err(
                "oidc.audiences must list at least one audience, and no empty one".to_owned()
            );
        }
        if self.roles_claim.starts_with("resource_access.")
            || self.roles_claim == "realm_access.roles"
        {
            return Err(
                "oidc.roles_claim must be a JSON Pointer such as /realm_access/roles, with slashes"
                    .to_owned(),
            );
        }
        Ok(())
    }

    /// An error says what was found and what was expected.
    pub(crate) fn read(
        &self,
        header: &Header,
        claims: &Value,
        now: Timestamp,
    ) -> Result<ProviderToken, String> {
        if claims["iss"] != *self.issuer {
            return Err(format!(
                "its issuer is {}, and oidc.issuer is {:?}",
                claims["iss"], self.issuer
            ));
        }
        check_is_access_token(header, claims)?;
        let audiences = texts(&claims["aud"]);
        if !audiences.iter().any(|audience| self.audiences.contains(audience)) {
            return Err(format!(
                "its audiences are {audiences:?}, and oidc.audiences is {:?}",
                self.audiences
            ));
        }
        let expires_at = time(claims, "exp")?.ok_or("it has no expiry")?;
        if expires_at <= now {
            return Err(format!("it expired {} s ago", now.since(expires_at).as_secs()));
        }
        if let Some(start) = time(claims, "nbf")?.filter(|start| *start > now + CLOCK_SKEW) {
            return Err(format!("it is not valid for another {} s", start.since(now).as_secs()));
        }

        let subject = find(claims, &self.subject_claim).as_str().filter(|subject| {
            (1..=MAX_SUBJECT_BYTES).contains(&subject.len()) && !subject.contains(char::is_control)
        });
        let subject = subject.ok_or_else(|| {
            format!(
                "oidc.subject_claim is {:?}, and the token has no text in that claim",
                self.subject_claim
            )
        })?;
        Ok(ProviderToken {
            identity: ExternalId::at_provider(self.issuer.clone(), subject.to_owned()),
            // Some providers give a service account no name.
            name: find(claims, &self.name_claim).as_str().unwrap_or(subject).to_owned(),
            roles: self.roles(claims)?,
            issued_at: time(claims, "iat")?,
            expires_at,
        })
    }

    fn roles(&self, claims: &Value) -> Result<Vec<String>, String> {
        let name = self.roles_claim.trim_start_matches('/');
        match find(claims, &self.roles_claim) {
            // Only these two claims are lists with spaces. A group's name may contain a space.
            Value::String(list) if matches!(name, "scope" | "scp") => {
                Ok(list.split_whitespace().map(str::to_owned).collect())
            }
            Value::Null if claims["_claim_names"].get(name).is_some() => Err(format!(
                "the provider has left out {name:?}, because the user has too many; map application roles instead"
            )),
            other => Ok(texts(other)),
        }
    }
}

/// Returns a JSON Pointer to each claim of a token, for a diagnosis. It verifies nothing.
pub fn claim_pointers(token: &Token) -> Vec<String> {
    let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Value>(token.expose());
    claims.map(|claims| pointers_below("", &claims)).unwrap_or_default()
}

fn pointers_below(pointer: &str, value: &Value) -> Vec<String> {
    let Value::Object(members) = value else { return vec![pointer.to_owned()] };
    let mut pointers = Vec::new();
    for (name, member) in members {
        let name = name.replace('~', "~0").replace('/', "~1");
        pointers.extend(pointers_below(&format!("{pointer}/{name}"), member));
    }
    pointers
}

/// Refuses the other kinds of token that a provider signs with the same key.
fn check_is_access_token(header: &Header, claims: &Value) -> Result<(), String> {
    let media_type = header.typ.as_deref().unwrap_or("jwt").to_ascii_lowercase();
    let media_type = media_type.trim_start_matches("application/");
    if !matches!(media_type, "jwt" | "at+jwt") {
        return Err(format!("its type is {media_type:?}, and an access token was expected"));
    }
    let mut is_marked_as_access = media_type == "at+jwt";
    for (claim, expected) in [("typ", "Bearer"), ("token_use", "access")] {
        let Some(kind) = claims.get(claim) else { continue };
        if !kind.as_str().is_some_and(|kind| kind.eq_ignore_ascii_case(expected)) {
            return Err(format!("its `{claim}` is {kind}, and an access token has {expected:?}"));
        }
        is_marked_as_access = true;
    }
    let has = |claim| claims.get(claim).is_some();
    if has("events") {
        return Err("it is a logout token, and an access token was expected".to_owned());
    }
    if !is_marked_as_access && (has("nonce") || has("at_hash") || has("c_hash")) {
        return Err("it is an ID token, and an access token was expected".to_owned());
    }
    if has("cnf") {
        return Err("it is bound to a client's key, which Axle cannot check".to_owned());
    }
    Ok(())
}

fn find<'a>(claims: &'a Value, name: &str) -> &'a Value {
    let found = if name.starts_with('/') { claims.pointer(name) } else { claims.get(name) };
    found.unwrap_or(&Value::Null)
}

/// Reads a claim that is one text or a list of them.
fn texts(claim: &Value) -> Vec<String> {
    let items = claim.as_array().map_or(std::slice::from_ref(claim), Vec::as_slice);
    items.iter().filter_map(Value::as_str).map(str::to_owned).collect()
}

fn time(claims: &Value, name: &str) -> Result<Option<Timestamp>, String> {
    let Some(claim) = claims.get(name) else { return Ok(None) };
    let seconds =
        claim.as_f64().ok_or_else(|| format!("its `{name}` is {claim}, and not a number"))?;
    Ok(Some(Timestamp::from_seconds(seconds as i64)))
}
