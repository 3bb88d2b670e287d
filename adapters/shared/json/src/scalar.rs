//! Reads the text of a value as a number or a boolean, for a field that wants one.

use crate::tokens::after_number;

/// Parses `true` or `false`, ignoring case.
pub fn to_boolean(text: &str) -> Option<bool> {
    let is_true = text.eq_ignore_ascii_case("true");
    (is_true || text.eq_ignore_ascii_case("false")).then_some(is_true)
}

/// Parses `text` as an exact integer. `35`, `35.0` and `3.5e1` all give 35.
///
/// It works on the digits, because a float would round `9007199254740993.0`.
pub fn to_integer(text: &str) -> Option<i128> {
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some(0);
    }
    let zeros = i64::from(exponent) + whole.len() as i64 - significant.len() as i64;
    let scale = 10_i128.checked_pow(u32::try_from(zeros).ok()?)?;
    let magnitude = significant.parse::<i128>().ok()?.checked_mul(scale)?;
    Some(if mantissa.starts_with('-') { -magnitude } else { magnitude })
}

/// Parses `text` as a finite number.
pub fn to_float(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Returns whether `text` is an RFC 8259 number, of any size.
pub fn is_json_number(text: &str) -> bool {
    after_number(text.as_bytes()).is_some_and(<[u8]>::is_empty)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_exact() {
        let exact =
            [("35.0", 35), ("3.5e1", 35), ("-0", 0), ("007", 7), ("1200e-2", 12), ("-1E3", -1000)];
        for (text, value) in exact {
            assert_eq!(to_integer(text), Some(value), "{text}");
        }
        assert_eq!(to_integer("9007199254740993.0"), Some(9_007_199_254_740_993));
        for text in [
            "3.5",
            "",
            "-",
            ".",
            "1e",
            "1e-1",
            "1e99",
            "--1",
            "0x1F",
            " 1",
            "1.0000000000000000001",
        ] {
            assert_eq!(to_integer(text), None, "{text}");
        }
    }
}
