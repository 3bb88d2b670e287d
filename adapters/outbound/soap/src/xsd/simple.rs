//! Builds simple types from their restrictions.

use std::ops::Bound;

use axle_xml::QName;

use super::Builder;
use super::index::{Component, Node};
use crate::error::Problem;
use crate::namespace::XSD;
use crate::simple::{Kind, Simple, parse_number};

impl<'d> Builder<'d> {
    pub(super) fn named_simple_type(
        &mut self,
        name: &QName,
        depth: usize,
    ) -> Result<Simple, Problem> {
        if name.namespace != XSD {
            return self.simple_type(self.index.find(Component::Type, name)?, depth + 1);
        }
        Simple::built_in(&name.local, self.model.is_axis2_pojo)
            .ok_or_else(|| Problem::Unsupported(format!("xs:{} is not a simple type", name.local)))
    }

    /// Builds a simple type. A list or a union is a string, whose items only the backend checks.
    pub(super) fn simple_type(&mut self, node: Node<'d>, depth: usize) -> Result<Simple, Problem> {
        self.count_step(depth)?;
        if node.child("list").is_some() {
            return Ok(Simple::of(Kind::List));
        }
        if node.child("union").is_some() {
            return Ok(Simple::of(Kind::Text));
        }
        let restriction = node.child("restriction").ok_or_else(|| node.unsupported())?;
        let mut simple = match restriction.child("simpleType") {
            Some(inline) => self.simple_type(inline, depth + 1)?,
            None => self.named_simple_type(&restriction.required_reference("base")?, depth)?,
        };
        restrict(&mut simple, restriction)?;
        // Each derived type holds a copy of its base type's values.
        self.steps += simple.enumeration.len();
        Ok(simple)
    }
}

/// Applies the facets of an `xs:restriction`. The backend alone checks patterns, whose dialect no
/// regular expression crate reads, and the bounds of dates.
pub(super) fn restrict(simple: &mut Simple, restriction: Node<'_>) -> Result<(), Problem> {
    let mut enumeration = Vec::new();
    let is_number = simple.kind.is_number();
    for facet in restriction.children() {
        let invalid = || facet.invalid("value");
        let value = || facet.element.exact_attribute("value").ok_or_else(invalid);
        let count = || value()?.trim().parse::<usize>().map(Some).map_err(|_| invalid());
        let number = || parse_number(value()?.trim()).ok_or_else(invalid);
        let is_infinite = value().is_ok_and(|value| value.trim().ends_with("INF"));
        match facet.element.name.as_str() {
            // A name's prefix means nothing outside the schema.
            "enumeration" if simple.kind == Kind::QName => {}
            "enumeration" => enumeration.push(value()?.to_owned()),
            "length" => (simple.min_length, simple.max_length) = (count()?, count()?),
            "minLength" => simple.min_length = count()?,
            "maxLength" => simple.max_length = count()?,
            "totalDigits" => simple.total_digits = count()?,
            "fractionDigits" => simple.fraction_digits = count()?,
            _ if !is_number || is_infinite => {}
            "minInclusive" => simple.minimum = Bound::Included(number()?),
            "minExclusive" => simple.minimum = Bound::Excluded(number()?),
            "maxInclusive" => simple.maximum = Bound::Included(number()?),
            "maxExclusive" => simple.maximum = Bound::Excluded(number()?),
            _ => {}
        }
    }
    if !enumeration.is_empty() {
        simple.enumeration = enumeration;
    }
    Ok(())
}
