//! The macro that declares a section of the settings.

/// Declares the struct of a section. A field without a doc comment does not compile, because that
/// comment is the setting's description in `docs/settings.md`.
///
/// If every field ends in `= DEFAULT`, the struct implements `Default`. If no field does, a setting
/// is required unless it is an `Option` or has a `#[serde(default)]` attribute.
///
/// The reference shows each default as `axle config` prints it. Where that would mislead, end the
/// comment with a line `Default: TEXT`, and the reference shows that text instead.
macro_rules! section {
    ($Name:ident { $($(#[$($attribute:tt)*])* $key:ident: $Type:ty = $default:expr,)* }) => {
        section! {
            #[serde(default)]
            $Name { $($(#[$($attribute)*])* $key: $Type,)* }
        }

        impl Default for $Name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
    (
        $(#[$outer:meta])?
        $Name:ident { $($(#[doc = $doc:literal])+ $(#[serde $serde:tt])? $key:ident: $Type:ty,)* }
    ) => {
        #[derive(Deserialize, Serialize)]
        #[serde(deny_unknown_fields, expecting = "a table of settings")]
        $(#[$outer])?
        pub(crate) struct $Name {
            $($(#[doc = $doc])+ $(#[serde $serde])? pub(crate) $key: $Type,)*
        }

        #[cfg(test)]
        impl $Name {
            /// Each setting's key and doc comment.
            pub(super) const COMMENTS: &[(&str, &str)] =
                &[$((stringify!($key), concat!($($doc),+))),*];
        }
    };
}

pub(super) use section;
