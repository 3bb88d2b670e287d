//! Gives services and operations names that Axle allows, and applies `--name`.

use std::collections::HashSet;

use axle_application::operations::{MAX_NAME_BYTES, check_operation_name, check_service_name};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::{FoundService, ImportError};

/// Generates names that differ from each other and from the given ones, ignoring case.
struct UniqueNames {
    lowercase: HashSet<String>,
}

impl UniqueNames {
    fn avoiding<'a>(taken: impl Iterator<Item = &'a str>) -> Self {
        Self { lowercase: taken.map(str::to_ascii_lowercase).collect() }
    }

    /// Returns an unused name, adding a suffix such as `_2` if `stem` is taken. `stem` must be
    /// ASCII.
    fn take(&mut self, stem: &str) -> String {
        let mut suffix = String::new();
        let mut number = 1;
        loop {
            let name =
                format!("{}{suffix}", &stem[..stem.len().min(MAX_NAME_BYTES - suffix.len())]);
            if self.lowercase.insert(name.to_ascii_lowercase()) {
                return name;
            }
            number += 1;
            suffix = format!("_{number}");
        }
    }
}

/// Drops accents, and joins the parts that Axle allows with `_`. `prefix` comes first where the
/// result would not start with a letter.
fn simplify(name: &str, prefix: &str) -> String {
    let unaccented: String = name.nfkd().filter(|&c| !is_combining_mark(c)).collect();
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    let mut parts: Vec<_> =
        unaccented.split(|c| !is_allowed(c)).filter(|part| !part.is_empty()).collect();
    if !parts.first().is_some_and(|part| part.starts_with(|c: char| c.is_ascii_alphabetic())) {
        parts.insert(0, prefix);
    }
    parts.join("_")
}

/// Returns a usable name for each operation of a WSDL. A name that Axle allows never changes.
pub(crate) fn of_operations(names: &[&str]) -> Vec<String> {
    let is_allowed = |name: &str| check_operation_name(name).is_ok();
    let mut unique = UniqueNames::avoiding(names.iter().copied());
    let usable = |&name: &&str| {
        if is_allowed(name) { name.to_owned() } else { unique.take(&simplify(name, "operation")) }
    };
    names.iter().map(usable).collect()
}

/// Decides the final name of each service. `flags` are the values of `--name`.
///
/// A JSON service is renamed only on request, because its clients already call it by its name.
pub(crate) fn assign(
    services: &mut [FoundService],
    flags: &[String],
    is_reserved: &dyn Fn(&str) -> bool,
) -> Result<(), ImportError> {
    let originals: Vec<_> = services.iter().map(|service| service.draft.name.clone()).collect();
    let mut names = originals.clone();
    let mut unique = UniqueNames::avoiding(originals.iter().map(String::as_str));
    let mut seen = HashSet::new();
    for (name, service) in names.iter_mut().zip(&*services) {
        let is_usable = check_service_name(name).is_ok() && seen.insert(name.to_ascii_lowercase());
        if service.draft.is_soap && !is_usable {
            *name = unique.take(&simplify(name, "service"));
        }
    }

    let mut requested: Vec<(usize, &str)> = Vec::new();
    for flag in flags {
        let (index, new) = resolve(flag, &originals, &names, is_reserved).map_err(bad_flag)?;
        if requested.iter().any(|(earlier, _)| *earlier == index) {
            return Err(bad_flag(format!("{} is renamed twice", names[index])));
        }
        requested.push((index, new));
    }
    for &(index, new) in &requested {
        names[index] = new.to_owned();
    }
    for (_, new) in requested {
        if names.iter().filter(|name| name.eq_ignore_ascii_case(new)).count() > 1 {
            return Err(bad_flag(format!("two services would be named {new}")));
        }
    }

    for (service, name) in services.iter_mut().zip(names) {
        if name != service.draft.name {
            service
                .notes
                .insert(0, format!("Renamed the service {} to {name}", service.draft.name));
            service.draft.name = name;
        }
    }
    Ok(())
}

/// Returns the position of the service that one `--name` means, and its new name.
fn resolve<'a>(
    flag: &'a str,
    originals: &[String],
    usable: &[String],
    is_reserved: &dyn Fn(&str) -> bool,
) -> Result<(usize, &'a str), String> {
    let (old, new) = flag.rsplit_once('=').map_or((None, flag), |(old, new)| (Some(old), new));
    check_service_name(new).map_err(|error| error.to_string())?;
    if is_reserved(new) {
        return Err(format!("{new} is the name of one of Axle's own services"));
    }
    let choices = usable.join(", ");
    let index = match old {
        Some(old) => {
            let position = |names: &[String]| names.iter().position(|name| name == old);
            let index = position(usable).or_else(|| position(originals));
            index
                .ok_or_else(|| format!("no service is named {old:?}; the services are {choices}"))?
        }
        None if usable.len() == 1 => 0,
        None => {
            let reserved: Vec<_> =
                (0..usable.len()).filter(|&index| is_reserved(&usable[index])).collect();
            let [only] = reserved[..] else {
                return Err(format!("write OLD={new}, where OLD is one of {choices}"));
            };
            only
        }
    };
    Ok((index, new))
}

fn bad_flag(cause: String) -> ImportError {
    ImportError::Refused(format!("bad value for --name: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_allowed_stays_and_the_others_avoid_it() {
        let names =
            ["get.all", "get_all", "get all", "_x", "Überweisung", "9lives", "查询", "下单"];

        assert_eq!(
            of_operations(&names),
            [
                "get_all_2",
                "get_all",
                "get_all_3",
                "_x",
                "Uberweisung",
                "operation_9lives",
                "operation",
                "operation_2"
            ]
        );
    }

    #[test]
    fn long_names_are_cut_and_stay_apart() {
        let (first, second) = ("a".repeat(70), "a".repeat(80));

        assert_eq!(of_operations(&[&first, &second]), ["a".repeat(64), "a".repeat(62) + "_2"]);
    }
}
