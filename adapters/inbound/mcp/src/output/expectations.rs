//! Remembers what the schemas say about each place in a result. The rows of a large result repeat the
//! same few places, and looking each up in the schemas again would take most of the call's time.

use axle_gateway::schema::Definitions;
use axle_json::Scanner;
use serde_json::Value as Schema;

use super::schema::{Kind, admits, binding_parts, items_schema};
use crate::integers;
use crate::schema::{expand, member_schema};

/// How many members of one place are remembered. A map may have any number of different names.
const MAX_REMEMBERED_MEMBERS: usize = 64;

/// Identifies the expectation for one place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place(usize);

pub(super) struct Expectations<'a> {
    definitions: &'a Definitions,
    places: Vec<Expectation<'a>>,
}

struct Expectation<'a> {
    schemas: Vec<&'a Schema>,
    admitted: Admitted,
    /// The places of the members seen so far, by their names as JSON strings.
    members: Vec<(&'a str, Place)>,
    /// The position in `members` at which the next search begins. Rows repeat their order.
    next_member: usize,
    items: Option<Place>,
}

/// The kinds of value that all the schemas of a place admit.
struct Admitted {
    boolean: bool,
    whole_number: bool,
    any_number: bool,
    any_string: bool,
    array: bool,
    object: bool,
}

impl Place {
    /// A place that no schema describes.
    pub(super) const ANYTHING: Self = Self(0);
}

impl<'a> Expectations<'a> {
    pub(super) fn new(definitions: &'a Definitions) -> Self {
        Self { definitions, places: vec![Expectation::new(Vec::new())] }
    }

    /// Returns the place that these schemas describe. Places with the same schemas are shared, so the
    /// schemas bound their number, however large the result is.
    pub(super) fn place_of(&mut self, declared: Vec<&'a Schema>) -> Place {
        let schemas = expand(declared, self.definitions, binding_parts);
        let address = |schema: &&Schema| std::ptr::from_ref(*schema);
        let is_same = |known: &Expectation<'a>| {
            known.schemas.iter().map(address).eq(schemas.iter().map(address))
        };
        Place(self.places.iter().position(is_same).unwrap_or_else(|| {
            self.places.push(Expectation::new(schemas));
            self.places.len() - 1
        }))
    }

    /// Returns the place of an object's member. `name` is a JSON string.
    pub(super) fn member(&mut self, object: Place, name: &'a str) -> Place {
        if object == Place::ANYTHING {
            return object;
        }
        let Expectation { members, next_member, schemas, .. } = &mut self.places[object.0];
        let mut positions = (*next_member..members.len()).chain(0..*next_member);
        if let Some(position) = positions.find(|position| members[*position].0 == name) {
            *next_member = position + 1;
            return members[position].1;
        }
        let text = Scanner::unquote(name);
        let declared = schemas.iter().filter_map(|object| member_schema(object, &text)).collect();
        let place = self.place_of(declared);
        let members = &mut self.places[object.0].members;
        if members.len() < MAX_REMEMBERED_MEMBERS {
            members.push((name, place));
        }
        place
    }

    /// Returns the place of an array's items.
    pub(super) fn items(&mut self, array: Place) -> Place {
        let Expectation { items, schemas, .. } = &self.places[array.0];
        if let Some(place) = items {
            return *place;
        }
        let place = self.place_of(schemas.iter().filter_map(|array| items_schema(array)).collect());
        self.places[array.0].items = Some(place);
        place
    }

    /// Returns whether a place admits the value that begins with this token. `is_quoted` says that a
    /// number will be written as a string.
    #[inline]
    pub(super) fn admits(&self, place: Place, token: &str, is_quoted: bool) -> bool {
        let Expectation { admitted, schemas, .. } = &self.places[place.0];
        let admits_text = || {
            admitted.any_string
                || schemas.iter().all(|it| admits(it, Kind::String(token.trim_matches('"'))))
        };
        let is_whole = || token.parse().is_ok_and(|number: f64| number.fract() == 0.0);
        match token.as_bytes().first() {
            Some(b'n') => true,
            Some(b't' | b'f') => admitted.boolean,
            Some(b'[') => admitted.array,
            Some(b'{') => admitted.object,
            Some(b'"') => admits_text(),
            _ if is_quoted => admits_text(),
            _ => {
                admitted.any_number
                    || (admitted.whole_number && (integers::is_integer(token) || is_whole()))
            }
        }
    }
}

impl<'a> Expectation<'a> {
    fn new(schemas: Vec<&'a Schema>) -> Self {
        let all_admit = |kind| schemas.iter().all(|schema| admits(schema, kind));
        let admitted = Admitted {
            boolean: all_admit(Kind::Boolean),
            whole_number: all_admit(Kind::Number { is_whole: true }),
            any_number: all_admit(Kind::Number { is_whole: false }),
            // The empty string is not the text of any number.
            any_string: all_admit(Kind::String("")),
            array: all_admit(Kind::Array),
            object: all_admit(Kind::Object),
        };
        Self { schemas, admitted, members: Vec::new(), next_member: 0, items: None }
    }
}
