//! Decimal numbers that keep their digits, on the wire and in either database.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use poem_openapi::types::{ParseError, ParseFromJSON, ParseResult, ToJSON, Type};
use serde_json::Value;
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::{Database, Decode, Encode, Postgres, Sqlite};

/// An exact number of up to 28 digits. `19.90` stays `19.90`, which poem-openapi's own support for
/// `rust_decimal` would shorten.
///
/// It is read from a JSON number or string, and written as a string, which no client rounds. Its
/// column is `NUMERIC` on PostgreSQL and `TEXT` on SQLite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decimal(rust_decimal::Decimal);

impl Decimal {
    /// Returns the inner number for arithmetic. Convert a result back with `into`.
    pub fn get(self) -> rust_decimal::Decimal {
        self.0
    }
}

impl From<rust_decimal::Decimal> for Decimal {
    fn from(number: rust_decimal::Decimal) -> Self {
        Self(number)
    }
}

/// Parsing fails for a number that would have to be rounded.
impl FromStr for Decimal {
    type Err = rust_decimal::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let exact = rust_decimal::Decimal::from_str_exact;
        match text.split_once(['e', 'E']) {
            Some((digits, _)) => {
                exact(digits).and_then(|_| rust_decimal::Decimal::from_scientific(text))
            }
            None => exact(text),
        }
        .map(Self)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Type for Decimal {
    const IS_REQUIRED: bool = true;
    type RawValueType = Self;
    type RawElementValueType = Self;

    fn name() -> Cow<'static, str> {
        "string_decimal".into()
    }

    fn schema_ref() -> MetaSchemaRef {
        MetaSchemaRef::Inline(MetaSchema::new_with_format("string", "decimal").into())
    }

    fn as_raw_value(&self) -> Option<&Self> {
        Some(self)
    }

    fn raw_element_iter<'a>(&'a self) -> Box<dyn Iterator<Item = &'a Self> + 'a> {
        Box::new([self].into_iter())
    }
}

impl ParseFromJSON for Decimal {
    fn parse_from_json(value: Option<Value>) -> ParseResult<Self> {
        let parsed = value.as_ref().and_then(Value::as_str).and_then(|text| text.parse().ok());
        parsed.ok_or_else(|| ParseError::custom("a decimal number has up to 28 digits"))
    }
}

impl ToJSON for Decimal {
    fn to_json(&self) -> Option<Value> {
        Some(self.to_string().into())
    }
}

/// Implements sqlx's traits, so that the database `$Db` stores a `Decimal` as a `$Stored`.
macro_rules! stored_as {
    ($Db:ty, $Stored:ty, $store:expr, $load:expr) => {
        impl sqlx::Type<$Db> for Decimal {
            fn type_info() -> <$Db as Database>::TypeInfo {
                <$Stored as sqlx::Type<$Db>>::type_info()
            }
        }

        impl Encode<'_, $Db> for Decimal {
            fn encode_by_ref(
                &self,
                buffer: &mut <$Db as Database>::ArgumentBuffer,
            ) -> Result<IsNull, BoxDynError> {
                <$Stored as Encode<$Db>>::encode($store(*self), buffer)
            }
        }

        impl<'r> Decode<'r, $Db> for Decimal {
            fn decode(value: <$Db as Database>::ValueRef<'r>) -> Result<Self, BoxDynError> {
                $load(<$Stored as Decode<$Db>>::decode(value)?)
            }
        }
    };
}

stored_as!(Sqlite, String, |number: Decimal| number.to_string(), |text: String| Ok(text.parse()?));
stored_as!(Postgres, rust_decimal::Decimal, Decimal::get, |number| Ok(Decimal(number)));
