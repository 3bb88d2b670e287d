//! Recognises TOTP secrets, and reads them from `otpauth:` URIs.

/// The shortest TOTP secret in common use has 80 bits.
const MIN_BASE32_CHARS: usize = 16;
const MIN_HEX_DIGITS: usize = 20;

/// The longest group of characters in a secret that is written for people to read.
const MAX_GROUP_CHARS: usize = 8;

/// The parameters of a URI that change its codes, each with the only value that Axle supports.
const PARAMETERS: [(&str, &str); 4] =
    [("algorithm", "sha1"), ("digits", "6"), ("period", "30"), ("encoder", "")];

/// Returns whether a value is an `otpauth:` URI, or base32 that is neither a word nor hexadecimal.
pub(crate) fn looks_like_a_secret(text: &str) -> bool {
    let bytes = || ungrouped(text.trim_end_matches('='));
    let is_digit = |byte: u8| (b'2'..=b'7').contains(&byte);
    let is_base32 = bytes().all(|byte| byte.is_ascii_uppercase() || is_digit(byte))
        || bytes().all(|byte| byte.is_ascii_lowercase() || is_digit(byte));
    is_uri(text)
        || (is_base32
            && bytes().count() >= MIN_BASE32_CHARS
            && bytes().any(is_digit)
            && !bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// Returns whether a value could be a secret in hexadecimal or base64. Ids and tokens look the same.
pub(crate) fn looks_like_a_key(text: &str) -> bool {
    let text = text.strip_prefix("\\x").unwrap_or(text);
    let is_encoded = |byte: u8| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte);
    ungrouped(text).all(is_encoded) && ungrouped(text).count() >= MIN_HEX_DIGITS
}

/// Returns the secret in a cell, which holds either the secret itself or an `otpauth:` URI. The
/// error says what is wrong with the URI.
pub(crate) fn secret(text: &str) -> Result<String, &'static str> {
    if !is_uri(text) {
        return Ok(text.to_owned());
    }
    let uri = text.to_ascii_lowercase().replace("&amp;", "&");
    let (path, query) = uri.split_once('?').unwrap_or((&uri, ""));
    let parameters = || query.split('&').filter_map(|pair| pair.split_once('='));
    let is_unsupported = |(name, value): (&str, &str)| {
        PARAMETERS.iter().any(|(known, supported)| name == *known && value != *supported)
    };
    if !path.starts_with("otpauth://totp/") || parameters().any(is_unsupported) {
        return Err("is not for TOTP with SHA-1, six digits and 30-second steps");
    }
    let (_, secret) = parameters().find(|(name, _)| *name == "secret").ok_or("has no secret")?;
    Ok(secret.replace("%3d", "").replace("%20", "").replace('+', ""))
}

fn is_uri(text: &str) -> bool {
    text.get(.."otpauth:".len()).is_some_and(|scheme| scheme.eq_ignore_ascii_case("otpauth:"))
}

/// Returns the bytes of a value. If the value is written in groups of one length, as secrets are
/// shown to people, the spaces or hyphens between the groups are left out.
fn ungrouped(text: &str) -> impl Iterator<Item = u8> {
    let mut lengths = text.split([' ', '-']).map(str::len);
    let last = lengths.next_back();
    let first = lengths.next().filter(|length| *length <= MAX_GROUP_CHARS);
    let is_grouped = last <= first && lengths.all(|length| Some(length) == first);
    text.bytes().filter(move |byte| !(is_grouped && b" -".contains(byte)))
}
