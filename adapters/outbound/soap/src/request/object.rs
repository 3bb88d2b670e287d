//! Writes JSON values as the elements that the schema model declares.

use axle_json::Value;
use axle_xml::QName;

use super::error::list;
use super::writer::{OpenElement, Writer};
use super::{RequestError, fragment, order, scalar};
use crate::model::{
    ANY_LABEL, Complex, MapEntry, Member, Model, Shape, Source, TYPE_LABEL, Type, TypeId,
};
use crate::simple::Kind;

/// A member's name and value, as the caller gave them.
pub(super) type Given<'v, 'j> = (&'v str, &'v Value<'j>);

/// The values of each member of a type, in the type's order. An absent member has none.
type Values<'v, 'j> = Vec<&'v [Value<'j>]>;

pub(super) struct Serializer<'m> {
    pub(super) model: &'m Model,
    pub(super) writer: Writer,
}

impl<'m> Serializer<'m> {
    /// Writes an operation's parameters, inside their wrapper if they have one.
    pub(super) fn parameters(
        &mut self,
        wrapper: Option<&QName>,
        declared: &'m Complex,
        given: &[Given<'_, '_>],
    ) -> Result<(), RequestError> {
        let Some(wrapper) = wrapper else {
            return self.children(declared, &values_of(declared, given)?);
        };
        let element = self.writer.open(wrapper);
        let complex = self.actual_type(declared, given)?;
        let mut values = values_of(complex, given)?;
        if self.model.is_axis2_pojo {
            keep_explicit_nulls(complex, given, &mut values);
            fill_gaps_with_nil(complex, &mut values);
        }
        self.content(&element, complex, &values)?;
        self.writer.close(element)
    }

    /// Writes one occurrence of a member.
    fn member(&mut self, member: &Member, value: &Value<'_>) -> Result<(), RequestError> {
        let Source::Element(name) = &member.source else {
            self.writer.fragment(&fragment::copy(value, member.source == Source::Mixed)?);
            return Ok(());
        };
        let element = self.writer.open(name);
        if *value != Value::Null {
            self.value(&element, member.type_id, value)?;
        } else if member.is_nillable || self.model.is_axis2_pojo {
            self.writer.instance_attribute("nil", "true");
            self.writer.end_start_tag(&element);
        } else {
            return Err(RequestError::malformed("it may not be null"));
        }
        self.writer.close(element)
    }

    /// Completes an open start tag, and writes the element's content.
    fn value(
        &mut self,
        element: &OpenElement,
        type_id: TypeId,
        value: &Value<'_>,
    ) -> Result<(), RequestError> {
        let declared = match self.model.get(type_id) {
            Type::Complex(complex) => complex,
            Type::Any => return self.any(element, value),
            Type::Simple(_) | Type::Unusable(_) => {
                let text = self.scalar(type_id, value)?;
                self.writer.end_start_tag(element);
                self.writer.text(&text);
                return Ok(());
            }
        };
        match (self.model.shape(declared), value) {
            (Shape::Xml(only), _) => {
                self.writer.end_start_tag(element);
                self.member(only, value)
            }
            (Shape::Map(entry), Value::Object(members)) => {
                self.writer.end_start_tag(element);
                for (key, value) in members {
                    self.map_entry(&entry, key, value).map_err(|error| error.in_member(key))?;
                }
                Ok(())
            }
            (Shape::Object, Value::Object(members)) => {
                let given: Vec<_> = members.iter().map(|(name, value)| (&**name, value)).collect();
                let complex = self.actual_type(declared, &given)?;
                self.content(element, complex, &values_of(complex, &given)?)
            }
            _ => Err(RequestError::malformed("expected an object")),
        }
    }

    /// Returns the type that `_type` names, and writes `xsi:type` if it is not the declared one.
    fn actual_type(
        &mut self,
        declared: &'m Complex,
        given: &[Given<'_, '_>],
    ) -> Result<&'m Complex, RequestError> {
        let named = given.iter().rfind(|(name, _)| *name == TYPE_LABEL).map(|(_, value)| *value);
        let label = match named {
            Some(Value::Null) | None => Some(&*declared.name.local),
            Some(value) => value.text(),
        };
        if label == Some(&declared.name.local) && !declared.is_abstract {
            return Ok(declared);
        }
        let mut allowed = Vec::from_iter((!declared.is_abstract).then_some(&*declared.name.local));
        for subtype in &declared.subtypes {
            let usable = self.model.complex(subtype.type_id).filter(|found| !found.is_abstract);
            let Some(complex) = usable else { continue };
            if label == Some(&subtype.label) {
                let name = self.writer.qualify(&subtype.name);
                self.writer.instance_attribute("type", &name);
                return Ok(complex);
            }
            allowed.push(&subtype.label);
        }
        let text = format!("it must be one of: {}", list(allowed));
        Err(RequestError::invalid(text).in_member(TYPE_LABEL))
    }

    /// Completes an open start tag with an object's attributes, and writes the rest of the object.
    fn content(
        &mut self,
        element: &OpenElement,
        complex: &Complex,
        values: &Values<'_, '_>,
    ) -> Result<(), RequestError> {
        let mut text = String::new();
        let mut mixed = String::new();
        for (member, values) in complex.members.iter().zip(values) {
            let in_member = |error: RequestError| error.in_member(&member.label);
            match (&member.source, values.first()) {
                (Source::Attribute(name), Some(value)) => {
                    let value = self.scalar(member.type_id, value).map_err(in_member)?;
                    self.writer.attribute(name, &value);
                }
                (Source::Text, Some(value)) => {
                    text = self.scalar(member.type_id, value).map_err(in_member)?;
                }
                (Source::Mixed, Some(value)) => {
                    mixed = fragment::copy(value, true).map_err(in_member)?;
                }
                (Source::Attribute(_) | Source::Text, None) if member.is_required() => {
                    return Err(in_member(RequestError::malformed("it is required")));
                }
                _ => {}
            }
        }
        self.writer.end_start_tag(element);
        self.writer.text(&text);
        self.writer.fragment(&mixed);
        self.children(complex, values)
    }

    fn children(&mut self, complex: &Complex, values: &Values<'_, '_>) -> Result<(), RequestError> {
        let counts: Vec<_> = values.iter().map(|values| values.len()).collect();
        for child in order::arrange(complex, &counts)? {
            let member = &complex.members[child.member];
            let value = child.item.map_or(&Value::Null, |item| &values[child.member][item]);
            let locate = |error: RequestError| match child.item {
                Some(item) if member.is_array() => error.in_item(item).in_member(&member.label),
                _ => error.in_member(&member.label),
            };
            if *value == Value::Null && !member.is_nillable && counts[child.member] > 1 {
                // A null keeps the later items of a repeated group in their rounds.
                if child.is_optional {
                    continue;
                }
                // Axis2 would put an invented number in an array of primitives.
                return Err(locate(RequestError::malformed("it may not be null")));
            }
            self.member(member, value).map_err(locate)?;
        }
        Ok(())
    }

    fn map_entry(
        &mut self,
        entry: &MapEntry<'_>,
        key: &str,
        value: &Value<'_>,
    ) -> Result<(), RequestError> {
        let element = self.writer.open(entry.name);
        self.writer.end_start_tag(&element);
        self.member(entry.key, &Value::Quoted(key.into()))?;
        self.member(entry.value, value)?;
        self.writer.close(element)
    }

    /// Writes a value of `xs:anyType`: a scalar with its `xsi:type`, or `{"any":XML}`.
    fn any(&mut self, element: &OpenElement, value: &Value<'_>) -> Result<(), RequestError> {
        if let Value::Object(members) = value
            && let [(name, xml)] = &members[..]
            && name == ANY_LABEL
        {
            let xml = fragment::copy(xml, true).map_err(|error| error.in_member(ANY_LABEL))?;
            self.writer.end_start_tag(element);
            self.writer.fragment(&xml);
            return Ok(());
        }
        let (type_name, text) = scalar::untyped(value)?;
        self.writer.instance_attribute("type", type_name);
        self.writer.end_start_tag(element);
        self.writer.text(&text);
        Ok(())
    }

    /// Returns a scalar's text. It may declare a prefix, so call it inside a start tag.
    fn scalar(&mut self, type_id: TypeId, value: &Value<'_>) -> Result<String, RequestError> {
        let Type::Simple(simple) = self.model.get(type_id) else {
            return Err(RequestError::malformed("its type is not supported"));
        };
        let text = scalar::text(simple, value)?;
        Ok(match simple.kind {
            Kind::QName => self.writer.qualify(&scalar::qualified_name(&text)?),
            // Axis2 writes XML Schema's `INF`, but reads only Java's spelling.
            Kind::Float | Kind::Double if self.model.is_axis2_pojo => {
                text.replace("INF", "Infinity")
            }
            _ => text,
        })
    }
}

/// Sorts the given values by member. A null member is absent, and the last of a name wins.
fn values_of<'v, 'j>(
    complex: &Complex,
    given: &[Given<'v, 'j>],
) -> Result<Values<'v, 'j>, RequestError> {
    let mut values: Values<'v, 'j> = vec![&[]; complex.members.len()];
    for &(name, value) in given.iter().filter(|(name, _)| *name != TYPE_LABEL) {
        let position = complex.position_of(name);
        let position = position.ok_or_else(|| RequestError::unknown_member(name, complex))?;
        values[position] = match value {
            Value::Null => &[],
            _ if !complex.members[position].is_array() => std::slice::from_ref(value),
            Value::Array(items) => items,
            _ => return Err(RequestError::malformed("expected an array").in_member(name)),
        };
    }
    Ok(values)
}

/// Keeps the nulls that the caller gave for required parameters. Axis2 declares an `Integer`
/// parameter as required and not nillable, just like an `int`, yet it accepts nil.
fn keep_explicit_nulls(parameters: &Complex, given: &[Given<'_, '_>], values: &mut Values<'_, '_>) {
    for (member, values) in parameters.members.iter().zip(values) {
        let is_null = given.contains(&(&member.label, &Value::Null));
        if is_null && member.is_required() && matches!(member.source, Source::Element(_)) {
            *values = &[Value::Null];
        }
    }
}

/// Sends nil for each omitted parameter that precedes a given one. Without debug information Axis2
/// binds parameters by position, so an omitted one would move the next into its place.
fn fill_gaps_with_nil(parameters: &Complex, values: &mut Values<'_, '_>) {
    let last_given = values.iter().rposition(|values| !values.is_empty()).unwrap_or(0);
    for (member, values) in parameters.members.iter().zip(values).take(last_given) {
        let is_optional_element =
            matches!(member.source, Source::Element(_)) && !member.is_required();
        if values.is_empty() && is_optional_element {
            *values = &[Value::Null];
        }
    }
}
