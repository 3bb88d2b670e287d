//! Tells the hashes of unknown schemes from passwords that people choose.

/// The shortest run of hexadecimal digits that counts as a digest wherever it stands in a value.
const MIN_HEX_RUN: usize = 32;

/// The shortest value that counts as a digest if it is all hexadecimal, as MySQL's old hashes are.
const MIN_HEX_VALUE: usize = 16;

/// The shortest run of random base64 that counts as a digest. Generated passwords are shorter.
const MIN_BASE64_RUN: usize = 40;

/// The length of the shortest digest, MD5, in base64 without padding.
const MIN_DIGEST_CHARS: usize = 22;

/// The numbers of hexadecimal digits that Spring's `sha256` and `pbkdf2` encoders write.
const SPRING_HEX_LENGTHS: [usize; 2] = [80, 96];

/// The length of a hash from Unix's traditional `crypt`, which is based on DES.
const DES_CRYPT_LENGTH: usize = 13;

/// The length of BSD's extended form of that hash, after its leading `_`.
const EXTENDED_DES_CRYPT_LENGTH: usize = 19;

/// The last character of such a hash holds only four bits, so it is one of these.
const DES_CRYPT_ENDINGS: &str = ".26AEIMQUYcgkosw";

pub(super) fn looks_like_a_hash(text: &str) -> bool {
    let text = text.trim();
    let has_label = text.starts_with('{') && text.contains('}');
    has_label || has_hash_fields(text) || has_hex_digest(text) || has_base64_digest(text)
}

/// Returns whether one of Spring's encoders that write no marker could have made the text.
pub(super) fn may_be_from_spring(text: &str) -> bool {
    let text = text.trim();
    SPRING_HEX_LENGTHS.contains(&text.len()) && text.chars().all(|c| c.is_ascii_hexdigit())
}

/// Returns whether the text has the shape of a `crypt` hash that is based on DES. Some passwords have
/// that shape too, so only its share among many values is evidence.
pub(super) fn may_be_des_crypt(text: &str) -> bool {
    // A locked account has `!` before its hash.
    let text = text.trim().trim_start_matches('!');
    let (hash, length) = match text.strip_prefix('_') {
        Some(hash) => (hash, EXTENDED_DES_CRYPT_LENGTH),
        None => (text, DES_CRYPT_LENGTH),
    };
    hash.len() == length
        && hash.chars().all(|c| c.is_ascii_alphanumeric() || "./".contains(c))
        && hash.ends_with(|c| DES_CRYPT_ENDINGS.contains(c))
        // A password often begins with its only capital, whereas a hash has them anywhere.
        && hash.chars().skip(1).any(|c| c.is_ascii_uppercase())
}

/// Returns whether the text is one of Unix's marks for an account without a password, such as `*`.
pub(super) fn is_placeholder(text: &str) -> bool {
    matches!(text.trim().trim_matches(['*', '!']), "" | "x" | "LK" | "NP")
}

/// Returns whether the text is a list of fields, such as `$id$salt$digest` or `id:rounds:digest`.
fn has_hash_fields(text: &str) -> bool {
    let fields: Vec<_> = text.split(['$', ':']).collect();
    let is_number = |field: &&str| field.parse::<u32>().is_ok();
    let is_digest = |field: &&str| field.len() >= MIN_DIGEST_CHARS && field.chars().all(is_base64);
    (text.starts_with('$') && text.matches('$').count() >= 3)
        || (fields.len() >= 3 && fields.iter().any(is_digest))
        || (text.matches('$').count() >= 3 && fields.get(1).is_some_and(is_number))
}

fn has_hex_digest(text: &str) -> bool {
    let is_all_hex = text.len() >= MIN_HEX_VALUE
        && text.chars().all(|c| c.is_ascii_hexdigit())
        && text.contains(|c: char| c.is_ascii_digit())
        && text.contains(|c: char| c.is_ascii_alphabetic());
    is_all_hex || text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= MIN_HEX_RUN)
}

fn has_base64_digest(text: &str) -> bool {
    text.split(|c| !is_base64(c)).any(|run| {
        let is_padded = run.ends_with('=') && run.len().is_multiple_of(4);
        let min_length = if is_padded { MIN_DIGEST_CHARS } else { MIN_BASE64_RUN };
        // Each case makes up two fifths of random base64, whereas a phrase is mostly in one case.
        let upper = run.chars().filter(char::is_ascii_uppercase).count();
        let lower = run.chars().filter(char::is_ascii_lowercase).count();
        run.len() >= min_length && upper.min(lower) * 5 >= run.len()
    })
}

/// Returns whether a character is in the standard, the URL-safe or the crypt alphabet of base64.
fn is_base64(c: char) -> bool {
    c.is_ascii_alphanumeric() || "+/-_.=".contains(c)
}

#[cfg(test)]
mod tests {
    use super::looks_like_a_hash;

    #[test]
    fn hashes_of_other_systems_are_recognised() {
        for hash in [
            "$P$BZlPX7NIx8MYpXokBW2AGsN7i.aUOt0",
            "pbkdf2_sha256$260000$abcd$efgh",
            "sha1:1000:zpmrQR53rOa/KH9voCs4RdRS",
            "zpmrQR53rOa/KH9voCs4RdRSY1b3Qu8qNC4P0KEUyu85Vzm1ltbCwMn7KysMgFkf",
            "zpmrQR53rOa/KH9voCs4RdRSY1b3Qu8qNC4P0KEUyu8",
            "Hy49TFtqeYgfLj1MW2p5iA==:salt",
            "5d2e19393cc5ef67",
            "*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19",
        ] {
            assert!(looks_like_a_hash(hash), "{hash}");
        }
    }

    #[test]
    fn passwords_that_people_choose_are_not_hashes() {
        for password in [
            "Pa$$w0rd$",
            "$ecret$2024",
            "1234567890123456",
            "x7Kq9ZpL2mVb8RtY4nWc",
            "Correct-Horse-Battery-Staple-Purple-Monkey-7",
        ] {
            assert!(!looks_like_a_hash(password), "{password}");
        }
    }
}
