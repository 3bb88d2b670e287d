//! Parses and prints the durations, rates and sizes in settings and descriptors.

use std::time::Duration;

use axle_domain::RateLimit;
use serde::{Deserialize, Serialize};

const MAX_SPAN: Duration = Duration::from_secs(100 * 365 * 86_400);

/// A duration such as `30s` or `1h 30m`, between `MIN_MILLIS` milliseconds and 100 years.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Span<const MIN_MILLIS: u64 = 1>(pub Duration);

/// A number of bytes such as `1MiB`, between 1 byte and 1 GiB.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "toml::Value", into = "String")]
pub struct Size(pub usize);

/// A number of calls per period, such as `100/1m`.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Rate(pub RateLimit);

impl<const MIN_MILLIS: u64> Span<MIN_MILLIS> {
    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }
}

impl<const MIN_MILLIS: u64> TryFrom<String> for Span<MIN_MILLIS> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let min = Duration::from_millis(MIN_MILLIS);
        match humantime::parse_duration(text.trim()) {
            Ok(span) if (min..=MAX_SPAN).contains(&span) => Ok(Self(span)),
            Ok(_) => Err(format!("{text:?} is not between {min:?} and 100 years")),
            Err(_) => {
                Err(format!("{text:?} is not a span of time such as \"30s\", \"1h\" or \"30d\""))
            }
        }
    }
}

/// Formats the duration in the largest unit that divides it exactly.
impl<const MIN_MILLIS: u64> From<Span<MIN_MILLIS>> for String {
    fn from(span: Span<MIN_MILLIS>) -> Self {
        let units = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000)];
        in_largest_unit(span.0.as_millis(), &units, "ms")
    }
}

impl TryFrom<String> for Rate {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parse = || {
            let (calls, span) = text.split_once('/')?;
            let per = Span::<1>::try_from(span.to_owned()).ok()?.0;
            Some(Self(RateLimit { calls: calls.trim().parse().ok()?, per }))
        };
        parse().ok_or_else(|| format!("{text:?} is not a rate such as \"100/1m\" or \"5/1s\""))
    }
}

impl From<Rate> for String {
    fn from(Rate(RateLimit { calls, per }): Rate) -> Self {
        format!("{calls}/{}", Self::from(Span::<1>(per)))
    }
}

impl TryFrom<toml::Value> for Size {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let bytes = match &value {
            toml::Value::Integer(bytes) => u64::try_from(*bytes).ok(),
            toml::Value::String(text) => text.trim().parse().ok().map(|bytesize::ByteSize(n)| n),
            _ => None,
        };
        match bytes {
            Some(bytes @ 1..=bytesize::GIB) => Ok(Self(bytes as usize)),
            _ => Err(format!("{value} is not a size such as \"64KiB\" or \"1MiB\", up to 1GiB")),
        }
    }
}

impl From<Size> for String {
    fn from(size: Size) -> Self {
        in_largest_unit(size.0 as u128, &[("MiB", 1 << 20), ("KiB", 1 << 10)], "B")
    }
}

fn in_largest_unit(amount: u128, units: &[(&str, u128)], smallest: &str) -> String {
    let exact = units.iter().find(|(_, size)| amount > 0 && amount.is_multiple_of(*size));
    let (unit, size) = exact.copied().unwrap_or((smallest, 1));
    format!("{}{unit}", amount / size)
}
