//! Rewrites a result so that it matches its tool's `outputSchema` and survives JavaScript, without
//! losing a value. It works in one pass over the text, because a tree would need far more memory.

use axle_gateway::schema::Definitions;
use axle_json::Scanner;
use serde_json::Value as Schema;

use super::UNEXPECTED;
use super::expectations::{Expectations, Place};
use crate::integers;

/// The deepest nesting that the official clients are sure to parse.
const MAX_DEPTH: usize = 100;

/// If the pointers of the values that were moved aside take more than this many bytes, the whole
/// result is moved aside instead.
const MAX_POINTER_BYTES: usize = 16 << 10;

/// The result is nested more than [`MAX_DEPTH`] levels deep.
pub(super) struct TooDeep;

struct Fitter<'a> {
    json: &'a str,
    scanner: Scanner<'a>,
    expectations: Expectations<'a>,
    out: String,
    /// The offset up to which `json` has been written or dropped. Text is copied only when a change
    /// follows it, so a result that fits is copied in one piece.
    copied: usize,
    /// The steps from the root to the value that is being read.
    path: Vec<Step<'a>>,
    /// Whether the root's member [`UNEXPECTED`] is Axle's own.
    has_schema: bool,
    /// The members of [`UNEXPECTED`], as JSON.
    unexpected: Vec<String>,
    pointer_bytes: usize,
}

enum Step<'a> {
    /// A member's name, as a JSON string.
    Member(&'a str),
    Item(usize),
}

/// Returns the fitted JSON. `json` must be valid and have no white space between its tokens.
/// With a schema, the result is always an object.
pub(super) fn fit(
    json: &str,
    schema: Option<&Schema>,
    definitions: &Definitions,
) -> Result<String, TooDeep> {
    let mut fitter = Fitter {
        json,
        scanner: Scanner::new(json),
        expectations: Expectations::new(definitions),
        out: String::with_capacity(json.len()),
        copied: 0,
        path: Vec::new(),
        has_schema: schema.is_some(),
        unexpected: Vec::new(),
        pointer_bytes: 0,
    };
    if schema.is_none() || json.starts_with('{') {
        let first = fitter.scanner.next().unwrap_or_default();
        let root = fitter.expectations.place_of(Vec::from_iter(schema));
        fitter.fit_value(first, root)?;
        if fitter.pointer_bytes <= MAX_POINTER_BYTES {
            return Ok(fitter.finish());
        }
    }
    drop(fitter);
    Ok(format!(r#"{{"{UNEXPECTED}":{{"":{}}}}}"#, fit(json, None, definitions)?))
}

impl<'a> Fitter<'a> {
    /// Reads the value that begins with the token `first`, and which its place admits.
    #[inline(always)]
    fn fit_value(&mut self, first: &'a str, place: Place) -> Result<(), TooDeep> {
        if self.path.len() > MAX_DEPTH {
            return Err(TooDeep);
        }
        match first {
            "{" => self.fit_object(place)?,
            "[" => self.fit_array(place)?,
            number if needs_quotes(number) => {
                self.copy_up_to(self.offset() - number.len());
                self.out.extend(["\"", number, "\""]);
                self.copied = self.offset();
            }
            _ => {}
        }
        Ok(())
    }

    fn fit_object(&mut self, place: Place) -> Result<(), TooDeep> {
        let has_reserved_member = self.has_schema && self.path.is_empty();
        while let Some(name) = self.scanner.next_inside() {
            let first = self.scanner.next().unwrap_or_default();
            let of_member = self.expectations.member(place, name);
            let is_reserved = has_reserved_member && Scanner::unquote(name) == UNEXPECTED;
            self.path.push(Step::Member(name));
            if is_reserved || !self.is_admitted(first, of_member) {
                self.move_aside(first)?;
                self.drop_name(name);
            } else {
                self.fit_value(first, of_member)?;
            }
            self.path.pop();
        }
        Ok(())
    }

    fn fit_array(&mut self, place: Place) -> Result<(), TooDeep> {
        let of_item = self.expectations.items(place);
        let mut index = 0;
        while let Some(first) = self.scanner.next_inside() {
            self.path.push(Step::Item(index));
            if self.is_admitted(first, of_item) {
                self.fit_value(first, of_item)?;
            } else {
                // A null keeps the later items at their positions.
                self.move_aside(first)?;
                self.out.push_str("null");
            }
            self.path.pop();
            index += 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn is_admitted(&self, first: &str, place: Place) -> bool {
        place == Place::ANYTHING || self.expectations.admits(place, first, needs_quotes(first))
    }

    /// Returns the offset just after the last token that was read.
    fn offset(&self) -> usize {
        self.json.len() - self.scanner.rest().len()
    }

    fn copy_up_to(&mut self, offset: usize) {
        self.out.push_str(&self.json[self.copied..offset]);
        self.copied = offset;
    }

    /// Removes the name and the colon of a member whose value was just moved aside, and one comma.
    fn drop_name(&mut self, name: &str) {
        self.out.truncate(self.out.len() - name.len() - ":".len());
        if self.out.ends_with(',') {
            self.out.pop();
        } else if self.scanner.rest().starts_with(',') {
            // The member was the first, so the comma after it is skipped instead.
            self.copied += 1;
        }
    }

    /// Writes a value into [`UNEXPECTED`] instead of its own place.
    fn move_aside(&mut self, first: &'a str) -> Result<(), TooDeep> {
        self.copy_up_to(self.offset() - first.len());
        let start = self.out.len();
        self.fit_value(first, Place::ANYTHING)?;
        self.copy_up_to(self.offset());
        if self.pointer_bytes <= MAX_POINTER_BYTES {
            let pointer = serde_json::Value::from(self.pointer()).to_string();
            self.pointer_bytes += pointer.len();
            self.unexpected.push(format!("{pointer}:{}", &self.out[start..]));
        }
        self.out.truncate(start);
        Ok(())
    }

    /// Returns the path as a JSON Pointer (RFC 6901).
    fn pointer(&self) -> String {
        let mut pointer = String::new();
        for step in &self.path {
            let segment = match step {
                Step::Member(name) => Scanner::unquote(name).replace('~', "~0").replace('/', "~1"),
                Step::Item(index) => index.to_string(),
            };
            pointer.extend(["/", &segment]);
        }
        pointer
    }

    fn finish(mut self) -> String {
        self.copy_up_to(self.json.len());
        if !self.unexpected.is_empty() {
            self.out.pop();
            if self.out != "{" {
                self.out.push(',');
            }
            self.out += &format!(r#""{UNEXPECTED}":{{{}}}}}"#, self.unexpected.join(","));
        }
        self.out
    }
}

/// Returns whether a token is a number that JavaScript would read as another integer, or as
/// infinity.
#[inline(always)]
fn needs_quotes(token: &str) -> bool {
    if !matches!(token.as_bytes().first(), Some(b'-' | b'0'..=b'9')) {
        return false;
    }
    // 2^53 has 16 digits, so a shorter number is safe unless it has an exponent.
    if token.len() < 16 && !token.bytes().any(|byte| matches!(byte, b'e' | b'E')) {
        return false;
    }
    if integers::is_integer(token) {
        return integers::is_unsafe(token);
    }
    token.parse().is_ok_and(f64::is_infinite)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn fitted(json: &str) -> String {
        let schema = json!({ "type": "object", "properties": {
            "id": { "type": "integer" },
            "a/b": { "type": "boolean" },
            "sizes": { "type": "array", "items": { "type": "number" } },
        } });
        fit(json, Some(&schema), &Definitions::new()).ok().unwrap()
    }

    #[test]
    fn a_result_that_fits_keeps_its_nulls_order_and_digits() {
        let json = r#"{"sizes":[1.10,"NaN",null],"id":9007199254740991,"a/b":null,"more":{}}"#;
        assert_eq!(fitted(json), json);
    }

    #[test]
    fn a_number_that_javascript_would_change_becomes_a_string() {
        assert_eq!(
            fitted(r#"{"id":9007199254740992,"sizes":[1e999],"more":[-1915883588174806058]}"#),
            r#"{"id":"9007199254740992","sizes":["1e999"],"more":["-1915883588174806058"]}"#
        );
    }

    #[test]
    fn a_value_of_another_type_is_moved_aside() {
        for (json, expected) in [
            (
                r#"{"a/b":[1],"sizes":["x",2]}"#,
                r#"{"sizes":[null,2],"_unexpected":{"/a~1b":[1],"/sizes/0":"x"}}"#,
            ),
            (
                r#"{"a/b":1,"id":[1e999],"more":2,"sizes":3}"#,
                r#"{"more":2,"_unexpected":{"/a~1b":1,"/id":["1e999"],"/sizes":3}}"#,
            ),
            (r#"{"_unexpected":1}"#, r#"{"_unexpected":{"/_unexpected":1}}"#),
            ("[1]", r#"{"_unexpected":{"":[1]}}"#),
        ] {
            assert_eq!(fitted(json), expected);
        }
        let many = json!({ "sizes": vec![true; 5000] }).to_string();
        assert_eq!(fitted(&many), format!(r#"{{"_unexpected":{{"":{many}}}}}"#));
    }
}
