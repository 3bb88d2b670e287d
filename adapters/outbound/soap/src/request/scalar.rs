//! Checks a JSON scalar against a simple type, and returns its text for XML.

use std::ops::{Bound, RangeBounds};

use axle_json::{Value, to_boolean, to_integer};
use axle_xml::QName;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bigdecimal::BigDecimal;
use chrono::{NaiveDate, NaiveTime};

use super::RequestError;
use super::error::list;
use crate::simple::{Kind, Simple, parse_number, to_json_number};

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

pub(super) fn text(simple: &Simple, value: &Value<'_>) -> Result<String, RequestError> {
    let wrong_type = || RequestError::malformed(format!("expected {}", expectation(simple.kind)));
    let text = value.text().ok_or_else(wrong_type)?;
    let is_float = matches!(simple.kind, Kind::Float | Kind::Double);
    if let Some(special) = special_float(text).filter(|_| is_float) {
        return Ok(special.to_owned());
    }
    if simple.kind.is_number() {
        let number = parse_number(text).ok_or_else(wrong_type)?;
        if simple.kind == Kind::Integer && !number.is_integer() {
            return Err(wrong_type());
        }
        check_number(simple, &number, text)?;
        return Ok(match simple.kind {
            Kind::Integer => number.with_scale(0).to_plain_string(),
            // XML Schema's decimal has no exponent.
            Kind::Decimal => number.to_plain_string(),
            _ => text.to_owned(),
        });
    }
    if simple.kind == Kind::Boolean {
        return Ok(to_boolean(text).ok_or_else(wrong_type)?.to_string());
    }

    check_characters(text)?;
    check_length(simple, length(simple.kind, text).ok_or_else(wrong_type)?)?;
    if !simple.enumeration.is_empty() && !simple.enumeration.iter().any(|allowed| allowed == text) {
        return Err(not_listed(simple));
    }
    Ok(text.to_owned())
}

/// Chooses an `xsi:type` for a value of `xs:anyType`, and returns it with the value's text.
pub(super) fn untyped(value: &Value<'_>) -> Result<(&'static str, String), RequestError> {
    let Some(text) = value.text() else {
        return Err(RequestError::malformed(
            r#"expected a string, a number, a boolean, or XML as in {"any":"<a/>"}"#,
        ));
    };
    check_characters(text)?;
    let is_bare = matches!(value, Value::Bare(_));
    if let Some(boolean) = to_boolean(text).filter(|_| is_bare) {
        return Ok(("xs:boolean", boolean.to_string()));
    }
    let type_name = if !is_bare || to_json_number(text).is_none_or(|number| number != text) {
        "xs:string"
    } else if text.contains(['.', 'e', 'E']) {
        "xs:double"
    } else {
        match to_integer(text) {
            Some(integer) if i32::try_from(integer).is_ok() => "xs:int",
            Some(integer) if i64::try_from(integer).is_ok() => "xs:long",
            _ => "xs:integer",
        }
    };
    Ok((type_name, text.to_owned()))
}

/// Reads `{namespace}local`, or `local` alone.
pub(super) fn qualified_name(text: &str) -> Result<QName, RequestError> {
    let parts = text.strip_prefix('{').and_then(|rest| rest.rsplit_once('}'));
    let (namespace, local) = parts.unwrap_or(("", text));
    if axle_xml::is_name(local) && namespace != XMLNS_NAMESPACE {
        Ok(QName::new(namespace, local))
    } else {
        Err(RequestError::malformed(format!("expected {}", expectation(Kind::QName))))
    }
}

pub(super) fn check_characters(text: &str) -> Result<(), RequestError> {
    match text.chars().find(|&character| !axle_xml::is_xml_char(character)) {
        Some(character) => Err(RequestError::invalid(format!(
            "it contains U+{:04X}, which XML cannot carry",
            u32::from(character)
        ))),
        None => Ok(()),
    }
}

fn expectation(kind: Kind) -> &'static str {
    match kind {
        Kind::Text | Kind::List => "a string",
        Kind::Character => "one character",
        Kind::Boolean => "true or false",
        Kind::Integer => "an integer",
        Kind::Decimal | Kind::Float | Kind::Double => "a number",
        Kind::Date => "a date such as 2026-01-31",
        Kind::Time => "a time such as 14:30:00",
        Kind::DateTime => "a date and time such as 2026-01-31T14:30:00Z",
        Kind::Base64 => "base64",
        Kind::Hex => "pairs of hexadecimal digits",
        Kind::QName => "a name such as {urn:example}name",
    }
}

fn special_float(text: &str) -> Option<&'static str> {
    match text {
        "NaN" => Some("NaN"),
        "Infinity" | "INF" => Some("INF"),
        "-Infinity" | "-INF" => Some("-INF"),
        _ => None,
    }
}

fn check_number(simple: &Simple, number: &BigDecimal, text: &str) -> Result<(), RequestError> {
    let overflows = match simple.kind {
        Kind::Float => !text.parse().is_ok_and(f32::is_finite),
        Kind::Double => !text.parse().is_ok_and(f64::is_finite),
        _ => false,
    };
    if overflows {
        return Err(RequestError::invalid("it is out of range"));
    }
    if !(simple.minimum.clone(), simple.maximum.clone()).contains(number) {
        let describe = |bound: &Bound<BigDecimal>, inclusive: &str, exclusive: &str| match bound {
            Bound::Included(limit) => Some(format!("{inclusive} {}", limit.to_plain_string())),
            Bound::Excluded(limit) => Some(format!("{exclusive} {}", limit.to_plain_string())),
            Bound::Unbounded => None,
        };
        let lower = describe(&simple.minimum, "at least", "above");
        let upper = describe(&simple.maximum, "at most", "below");
        let limits = lower.into_iter().chain(upper).collect::<Vec<_>>().join(" and ");
        return Err(RequestError::invalid(format!("it is out of range; it must be {limits}")));
    }
    let is_listed = |allowed: &String| parse_number(allowed.trim()).as_ref() == Some(number);
    if !simple.enumeration.is_empty() && !simple.enumeration.iter().any(is_listed) {
        return Err(not_listed(simple));
    }
    check_digits(simple, number)
}

fn check_digits(simple: &Simple, number: &BigDecimal) -> Result<(), RequestError> {
    if simple.total_digits.is_none() && simple.fraction_digits.is_none() {
        return Ok(());
    }
    let plain = number.abs().normalized().to_plain_string();
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    if let Some(most) = simple.fraction_digits.filter(|&most| fraction.len() > most) {
        return Err(RequestError::invalid(format!("it may have at most {most} decimal places")));
    }
    let total = whole.trim_start_matches('0').len() + fraction.len();
    match simple.total_digits.filter(|&most| total > most) {
        Some(most) => Err(RequestError::invalid(format!("it may have at most {most} digits"))),
        None => Ok(()),
    }
}

/// Returns a value's length in the unit of its kind, or `None` if it is not of that kind.
fn length(kind: Kind, text: &str) -> Option<usize> {
    let is_valid = match kind {
        Kind::Base64 => {
            let compact: String = text.split_ascii_whitespace().collect();
            return Some(STANDARD.decode(compact).ok()?.len());
        }
        Kind::Hex => {
            let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit());
            return (is_hex && text.len().is_multiple_of(2)).then_some(text.len() / 2);
        }
        Kind::List => return Some(text.split_ascii_whitespace().count()),
        Kind::Character => text.encode_utf16().count() == 1,
        Kind::Date => is_date(without_zone(text)),
        Kind::Time => is_time(without_zone(text)),
        Kind::DateTime => {
            let parts = without_zone(text).split_once('T');
            parts.is_some_and(|(date, time)| is_date(date) && is_time(time))
        }
        _ => true,
    };
    is_valid.then(|| text.chars().count())
}

fn check_length(simple: &Simple, length: usize) -> Result<(), RequestError> {
    if let Some(least) = simple.min_length.filter(|&least| length < least) {
        return Err(RequestError::invalid(format!("its length must be at least {least}")));
    }
    match simple.max_length.filter(|&most| length > most) {
        Some(most) => Err(RequestError::invalid(format!("its length must be at most {most}"))),
        None => Ok(()),
    }
}

fn not_listed(simple: &Simple) -> RequestError {
    let allowed = list(simple.enumeration.iter().map(String::as_str));
    RequestError::invalid(format!("it must be one of: {allowed}"))
}

/// Removes a valid time zone, such as `Z` or `+02:00`, from the end.
fn without_zone(text: &str) -> &str {
    if let Some((rest, zone)) = text.split_at_checked(text.len().saturating_sub("+00:00".len()))
        && let Some(offset) = zone.strip_prefix(['+', '-'])
        && has_shape(offset, "00:00")
        && offset <= "14:00"
        && NaiveTime::parse_from_str(offset, "%H:%M").is_ok()
    {
        return rest;
    }
    text.strip_suffix('Z').unwrap_or(text)
}

fn is_date(text: &str) -> bool {
    has_shape(text, "0000-00-00") && NaiveDate::parse_from_str(text, "%Y-%m-%d").is_ok()
}

fn is_time(text: &str) -> bool {
    let (clock, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let has_fraction = !fraction.is_empty() && fraction.bytes().all(|byte| byte.is_ascii_digit());
    // chrono takes leap seconds and XML Schema does not. With the end of a day it is the reverse.
    let is_clock = !clock.ends_with(":60") && NaiveTime::parse_from_str(clock, "%H:%M:%S").is_ok();
    text == "24:00:00" || (has_shape(clock, "00:00:00") && is_clock && has_fraction)
}

/// Whether a text is like the template, in which `0` stands for any digit.
fn has_shape(text: &str, template: &str) -> bool {
    let fits = |(byte, expected): (u8, u8)| {
        if expected == b'0' { byte.is_ascii_digit() } else { byte == expected }
    };
    text.len() == template.len() && text.bytes().zip(template.bytes()).all(fits)
}
