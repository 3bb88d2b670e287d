//! Simple types: XML Schema's built-in ones, and the facets that restrict them.

use std::borrow::Cow;
use std::ops::Bound;

use axle_json::is_json_number;
use bigdecimal::BigDecimal;

/// The most digits that a number may have. A longer one would be slow to parse, here and in the
/// backend.
const MAX_NUMBER_DIGITS: usize = 1000;

/// A type whose values are JSON scalars.
#[derive(Clone)]
pub(crate) struct Simple {
    pub(crate) kind: Kind,
    /// The allowed values. An empty list allows every value.
    pub(crate) enumeration: Vec<String>,
    pub(crate) minimum: Bound<BigDecimal>,
    pub(crate) maximum: Bound<BigDecimal>,
    pub(crate) min_length: Option<usize>,
    pub(crate) max_length: Option<usize>,
    pub(crate) total_digits: Option<usize>,
    pub(crate) fraction_digits: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// Java's `char`, which Axis2 declares as `unsignedShort`.
    Character,
    Boolean,
    Integer,
    Decimal,
    Float,
    Double,
    Date,
    Time,
    DateTime,
    Base64,
    Hex,
    QName,
    /// The value is a string of items with spaces between them.
    List,
}

impl Simple {
    pub(crate) fn of(kind: Kind) -> Self {
        Self {
            kind,
            enumeration: Vec::new(),
            minimum: Bound::Unbounded,
            maximum: Bound::Unbounded,
            min_length: None,
            max_length: None,
            total_digits: None,
            fraction_digits: None,
        }
    }

    /// Returns the type that has this name in XML Schema's namespace.
    pub(crate) fn built_in(name: &str, is_axis2_pojo: bool) -> Option<Self> {
        let integer = |minimum: Option<i128>, maximum: Option<i128>| {
            let bound = |limit: Option<i128>| match limit {
                Some(limit) => Bound::Included(limit.into()),
                None => Bound::Unbounded,
            };
            Self { minimum: bound(minimum), maximum: bound(maximum), ..Self::of(Kind::Integer) }
        };
        let signed = |bits: u32| integer(Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| integer(Some(0), Some((1 << bits) - 1));
        Some(match name {
            "byte" => signed(8),
            "short" => signed(16),
            "int" => signed(32),
            "long" => signed(64),
            "unsignedByte" => unsigned(8),
            "unsignedShort" if is_axis2_pojo => Self::of(Kind::Character),
            "unsignedShort" => unsigned(16),
            "unsignedInt" => unsigned(32),
            "unsignedLong" => unsigned(64),
            "integer" => integer(None, None),
            "positiveInteger" => integer(Some(1), None),
            "nonNegativeInteger" => integer(Some(0), None),
            "negativeInteger" => integer(None, Some(-1)),
            "nonPositiveInteger" => integer(None, Some(0)),
            "decimal" => Self::of(Kind::Decimal),
            "float" => Self::of(Kind::Float),
            "double" => Self::of(Kind::Double),
            "boolean" => Self::of(Kind::Boolean),
            "date" => Self::of(Kind::Date),
            "time" => Self::of(Kind::Time),
            "dateTime" | "dateTimeStamp" => Self::of(Kind::DateTime),
            "base64Binary" => Self::of(Kind::Base64),
            "hexBinary" => Self::of(Kind::Hex),
            "QName" | "NOTATION" => Self::of(Kind::QName),
            "NMTOKENS" | "IDREFS" | "ENTITIES" => Self::of(Kind::List),
            "string" | "normalizedString" | "token" | "language" | "Name" | "NCName"
            | "NMTOKEN" | "ID" | "IDREF" | "ENTITY" | "anyURI" | "anySimpleType" | "duration"
            | "dayTimeDuration" | "yearMonthDuration" | "gYear" | "gYearMonth" | "gMonth"
            | "gMonthDay" | "gDay" => Self::of(Kind::Text),
            _ => return None,
        })
    }
}

impl Kind {
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Float | Self::Double)
    }
}

/// Reads a finite number exactly. It may have an exponent.
pub(crate) fn parse_number(text: &str) -> Option<BigDecimal> {
    if text.len() > MAX_NUMBER_DIGITS {
        return None;
    }
    let number: BigDecimal = to_json_number(text)?.parse().ok()?;
    let scale = number.fractional_digit_count().unsigned_abs();
    (scale <= MAX_NUMBER_DIGITS as u64).then_some(number)
}

/// Rewrites a number of XML Schema as a number of JSON with the same digits. JSON has no `+1`,
/// `007`, `.5` or `5.`.
pub(crate) fn to_json_number(text: &str) -> Option<Cow<'_, str>> {
    if is_json_number(text) {
        return Some(text.into());
    }
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let sign = if text.starts_with('-') { "-" } else { "" };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if !is_digits(whole) || !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return None;
    }
    if let Some(power) = exponent.get(1..) {
        let power = power.strip_prefix(['+', '-']).unwrap_or(power);
        if power.is_empty() || !is_digits(power) {
            return None;
        }
    }
    let whole = match whole.trim_start_matches('0') {
        "" => "0",
        significant => significant,
    };
    let point = if fraction.is_empty() { "" } else { "." };
    Some([sign, whole, point, fraction, exponent].concat().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_keeps_its_digits_in_json() {
        for (xml, json) in [
            ("1.0E21", "1.0E21"),
            ("1E-8", "1E-8"),
            ("+007", "7"),
            ("-.50", "-0.50"),
            ("5.", "5"),
            ("000", "0"),
        ] {
            assert_eq!(to_json_number(xml).as_deref(), Some(json));
        }
        for text in ["", ".", "-", "1e", "e1", "1e+", "--1", "1_0", "0x1", "1.2.3", "1eé", "NaN"] {
            assert_eq!(to_json_number(text), None, "{text}");
        }
    }

    #[test]
    fn a_number_that_would_be_slow_to_expand_is_not_read() {
        assert!(parse_number("1e1000").is_some());
        for text in ["1e1001", "1e-1001", "1e99999999999999999999", &"1".repeat(1001)] {
            assert!(parse_number(text).is_none(), "{text}");
        }
    }
}
