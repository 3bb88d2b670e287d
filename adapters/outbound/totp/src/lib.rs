//! Time-based codes as in RFC 6238: HMAC-SHA1, six digits and 30 seconds, which every app reads.

mod qr;

use axle_domain::ports::{CodeScheme, Enrolment, StoreError};
use axle_domain::{CODE_SECONDS, Code, Email, Token};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use totp_rs::{Builder, Secret};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'@');

/// Makes and checks codes.
pub struct Totp {
    /// What an app shows above the account's name.
    pub issuer: String,
}

impl CodeScheme for Totp {
    fn enrol(&self, name: &Email) -> Result<Enrolment, StoreError> {
        let secret = Secret::new_stack(rand::random()).to_base32();
        let [issuer, name] =
            [self.issuer.as_str(), name.as_str()].map(|it| utf8_percent_encode(it, ESCAPED));
        // A second parameter would need an `&`, which the output encoder rewrites.
        let uri = format!("otpauth://totp/{issuer}:{name}?secret={secret}");
        Ok(Enrolment {
            qr: Token::new(qr::data_url(&uri)?),
            uri: Token::new(uri),
            secret: Token::new(secret),
        })
    }

    fn is_code_of(&self, secret: &Token, step: u64, code: &Code) -> Result<bool, StoreError> {
        let damaged = || StoreError::new("the secret of a second factor is damaged");
        let secret = Secret::try_from_base32(secret.expose()).map_err(|_| damaged())?;
        let totp = Builder::new().with_secret(secret).with_step_duration(CODE_SECONDS).with_skew(0);
        Ok(totp.build().map_err(|_| damaged())?.check(code.expose(), step * CODE_SECONDS).is_some())
    }

    /// 100 bits, as `abcde-fghij-klmno-pqrst`.
    fn recovery_code(&self) -> Token {
        let letters = Secret::new_stack(rand::random()).to_base32().to_lowercase();
        Token::new([0, 5, 10, 15].map(|at| &letters[at..at + 5]).join("-"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_are_those_of_rfc_6238_appendix_b() {
        let (totp, secret) =
            (Totp { issuer: String::new() }, Token::new("GEZDGNBVGY3TQOJQ".repeat(2)));
        for (seconds, code) in
            [(59, "287082"), (1_111_111_109, "081804"), (20_000_000_000, "353130")]
        {
            let holds_at =
                |step| totp.is_code_of(&secret, step, &Code::parse(code).unwrap()).unwrap();
            assert_eq!([holds_at(seconds / 30), holds_at(seconds / 30 + 1)], [true, false]);
        }
    }
}
