//! Integers beyond 2^53, which JavaScript would round. Tools send and accept them as strings.

/// The largest integer that a double tells apart from its neighbours.
pub(crate) const MAX_SAFE: i64 = (1 << 53) - 1;

/// The formats whose every value is safe.
const SMALL_FORMATS: [&str; 6] = ["int8", "int16", "int32", "uint8", "uint16", "uint32"];

/// Returns whether the text is decimal digits, with or without a minus sign.
pub(crate) fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Returns whether the text is an integer that JavaScript would round.
pub(crate) fn is_unsafe(text: &str) -> bool {
    is_integer(text)
        && !text.parse().is_ok_and(|number: i64| (-MAX_SAFE..=MAX_SAFE).contains(&number))
}

/// Returns whether an integer of this schema can be unsafe.
pub(crate) fn may_be_unsafe(schema: &serde_json::Value) -> bool {
    let has_safe_bound = |keywords: [&str; 2]| {
        let mut bounds = keywords.iter().filter_map(|keyword| schema[keyword].as_f64());
        bounds.any(|bound| bound.abs() <= MAX_SAFE as f64)
    };
    let is_small = SMALL_FORMATS.iter().any(|format| schema["format"] == *format);
    let is_bounded = has_safe_bound(["minimum", "exclusiveMinimum"])
        && has_safe_bound(["maximum", "exclusiveMaximum"]);
    !is_small && !is_bounded
}
