//! Time-based one-time passwords (RFC 6238). They use HMAC-SHA1, six digits and 30-second steps,
//! which every authenticator app supports.

mod qr;

use std::ops::RangeInclusive;

use axle_domain::ports::{CodeScheme, Enrolment, StoreError};
use axle_domain::{CODE_SECONDS, Code, Email, Token};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use totp_rs::{Builder, Secret};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'@');

/// The lengths of an imported secret. Many systems use 16 characters, which are 80 bits.
const SECRET_CHARS: RangeInclusive<usize> = 16..=256;

/// Generates secrets and recovery codes, and checks one-time codes.
pub struct Totp {
    /// The name that an authenticator app shows above the account's name.
    pub issuer: String,
}

impl Totp {
    /// Returns the `otpauth:` URI without and with the parameter `issuer`. A reply can hold only
    /// the first as text, because the output encoder would escape the second's `&`.
    fn uris(&self, name: &Email, secret: &str) -> (String, String) {
        let name = label_part(name.as_str());
        let issuer = label_part(&self.issuer);
        if issuer.is_empty() {
            let uri = format!("otpauth://totp/{name}?secret={secret}");
            return (uri.clone(), uri);
        }
        let uri = format!("otpauth://totp/{issuer}:{name}?secret={secret}");
        (uri.clone(), format!("{uri}&issuer={issuer}"))
    }
}

/// Percent-encodes one part of a label. Apps split the label at a colon, even an encoded one, so
/// each colon becomes a space.
fn label_part(text: &str) -> String {
    let words: Vec<_> = text.split([':', ' ']).filter(|word| !word.is_empty()).collect();
    utf8_percent_encode(&words.join(" "), ESCAPED).to_string()
}

impl CodeScheme for Totp {
    fn enrol(&self, name: &Email) -> Result<Enrolment, StoreError> {
        let secret = Secret::new_stack(rand::random()).to_base32();
        let (uri, uri_for_qr) = self.uris(name, &secret);
        Ok(Enrolment {
            qr: Token::new(qr::data_url(&uri_for_qr)?),
            uri: Token::new(uri),
            secret: Token::new(secret),
        })
    }

    fn adopt(&self, secret: &Token) -> Option<Token> {
        let text = secret.expose().replace([' ', '-', '='], "").to_ascii_uppercase();
        let is_valid = SECRET_CHARS.contains(&text.len()) && Secret::try_from_base32(&text).is_ok();
        is_valid.then(|| Token::new(text))
    }

    fn is_code_of(&self, secret: &Token, step: u64, code: &Code) -> Result<bool, StoreError> {
        let damaged = || StoreError::new("the secret of a second factor is damaged");
        let secret = Secret::try_from_base32(secret.expose()).map_err(|_| damaged())?;
        if secret.as_bytes().is_empty() {
            return Err(damaged());
        }
        let totp = Builder::new().with_secret(secret).with_step_duration(CODE_SECONDS).with_skew(0);
        // `build` would refuse an imported secret of 80 bits, which RFC 4226 calls too short.
        let totp = totp.build_noncompliant();
        Ok(totp.check(code.expose(), step * CODE_SECONDS).is_some())
    }

    /// Returns a code with 125 random bits, in the form `abcde-fghij-klmno-pqrst-uvwxy`.
    fn recovery_code(&self) -> Token {
        let letters = Secret::new_stack(rand::random()).to_base32().to_lowercase();
        Token::new([0, 5, 10, 15, 20].map(|start| &letters[start..start + 5]).join("-"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_has_one_colon_at_most() {
        let uri = |issuer: &str| {
            Totp { issuer: issuer.to_owned() }.uris(&Email::parse("a@b.org").unwrap(), "S").1
        };

        assert_eq!(
            uri("Acme: Staging"),
            "otpauth://totp/Acme%20Staging:a@b.org?secret=S&issuer=Acme%20Staging"
        );
        assert_eq!(uri(":"), "otpauth://totp/a@b.org?secret=S");
    }

    #[test]
    fn the_codes_are_those_of_rfc_6238_appendix_b() {
        let totp = Totp { issuer: String::new() };
        let secret = Token::new("GEZDGNBVGY3TQOJQ".repeat(2));
        for (seconds, code) in
            [(59, "287082"), (1_111_111_109, "081804"), (20_000_000_000, "353130")]
        {
            let is_valid_at =
                |step| totp.is_code_of(&secret, step, &Code::parse(code).unwrap()).unwrap();
            assert_eq!([is_valid_at(seconds / 30), is_valid_at(seconds / 30 + 1)], [true, false]);
        }
    }
}
