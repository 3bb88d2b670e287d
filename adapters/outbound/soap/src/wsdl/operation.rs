//! Maps one operation of a binding: its action, messages and faults.

use std::sync::Arc;

use axle_xml::{Element, QName};

use super::definitions::{Binding, Definitions};
use super::{documentation, resolve};
use crate::Operation;
use crate::error::Problem;
use crate::model::{Member, Model, Source, Type, TypeId};
use crate::operation::{Body, Version};
use crate::xsd::Builder;

/// An operation whose types are not built yet.
pub(super) struct Draft {
    name: String,
    description: String,
    version: Version,
    action: String,
    input: Body,
    output: Option<Body>,
    faults: Vec<(QName, TypeId)>,
}

/// Reads the messages of one operation.
struct Messages<'a, 'd> {
    definitions: &'a Definitions<'d>,
    builder: &'a mut Builder<'d>,
    /// For the rpc style, this is the name of the request's wrapper in the binding's namespace.
    rpc_name: Option<QName>,
}

impl Draft {
    /// Drafts one operation. `declared` is the operation in the port type, and `bound` is the one
    /// in the binding.
    pub(super) fn new<'d>(
        definitions: &Definitions<'d>,
        binding: &Binding<'d>,
        declared: &Element,
        bound: &Element,
        builder: &mut Builder<'d>,
    ) -> Result<Self, Problem> {
        let name = declared.attribute("name").unwrap_or_default();
        let soap_attribute = |attribute| bound.child("operation")?.attribute(attribute);
        let rpc_name = match soap_attribute("style").or_else(|| binding.soap.attribute("style")) {
            Some("document") | None => None,
            Some("rpc") if axle_xml::is_name(name) => {
                Some(QName::new(&binding.name.namespace, name))
            }
            Some("rpc") => return Err(Problem::unsupported("its name is not valid in XML")),
            Some(other) => return Err(Problem::unsupported(format!("{other:?} is not a style"))),
        };
        let action = soap_attribute("soapAction").unwrap_or_default();
        if action.contains(|c: char| c.is_control() || c == '"' || c == '\\') {
            return Err(Problem::unsupported("its soapAction cannot be sent in a header"));
        }

        let mut directions = declared.children.iter();
        let first = directions.find(|child| child.name == "input" || child.name == "output");
        let Some(input) = first.filter(|first| first.name == "input") else {
            return Err(Problem::unsupported("it does not start with a request from the client"));
        };
        let bound_input = bound.child("input");
        if let Some(header) = bound_input.and_then(|input| input.child("header")) {
            let part = header.attribute("part").unwrap_or_default();
            return Err(Problem::unsupported(format!("it needs the SOAP header {part}")));
        }

        let mut messages = Messages { definitions, builder, rpc_name };
        let input = messages.body(input, bound_input)?;
        let output = match declared.child("output") {
            Some(output) if !messages.is_void(output) => {
                Some(messages.body(output, bound.child("output"))?)
            }
            _ => None,
        };
        Ok(Self {
            name: name.to_owned(),
            description: documentation(declared),
            version: binding.version,
            action: action.to_owned(),
            input,
            output,
            faults: declared.all("fault").filter_map(|fault| messages.fault(fault)).collect(),
        })
    }

    pub(super) fn finish(self, model: &Arc<Model>) -> Result<Operation, Problem> {
        let input = unwrap(self.input, model)?;
        let output = self.output.map(|output| unwrap(output, model)).transpose()?;
        let returns_something = |output: &Body| {
            model.complex(output.parameters).is_some_and(|results| !results.members.is_empty())
        };
        let mut reply_names = vec![format!("{}Response", self.name)];
        reply_names.extend(output.iter().flat_map(|output| top_level_names(output, model)));
        Ok(Operation {
            reply_names,
            name: self.name,
            description: self.description,
            model: model.clone(),
            version: self.version,
            action: self.action,
            input,
            output: output.filter(returns_something),
            faults: self.faults,
        })
    }
}

impl Messages<'_, '_> {
    /// Maps one message to a SOAP body. `declared` is the port type's `input` or `output`, and
    /// `bound` is the binding's.
    fn body(&mut self, declared: &Element, bound: Option<&Element>) -> Result<Body, Problem> {
        let bound_child = |name| bound?.child(name);
        if bound_child("multipartRelated").is_some() {
            return Err(Problem::unsupported("it uses MIME attachments, other than by MTOM"));
        }
        let soap_attribute = |attribute| bound_child("body")?.exact_attribute(attribute);
        match soap_attribute("use").map(str::trim) {
            Some("literal") | None => {}
            Some("encoded") => {
                return Err(Problem::unsupported(
                    "it is rpc/encoded, and only literal is supported",
                ));
            }
            Some(other) => return Err(Problem::unsupported(format!("{other:?} is not a use"))),
        }

        let (message_name, message) = self.definitions.referred("message", declared, "message")?;
        let is_header = |part: &str| {
            bound.into_iter().flat_map(|bound| bound.all("header")).any(|header| {
                let is_of_message = |name: Option<QName>| name.as_ref() == Some(&message_name);
                header.attribute("part") == Some(part)
                    && resolve(header, "message").is_ok_and(is_of_message)
            })
        };
        let mut parts = Vec::new();
        for part in message.all("part") {
            let name = part.attribute("name").unwrap_or_default();
            let is_in_body = match soap_attribute("parts") {
                Some(listed) => listed.split_whitespace().any(|listed| listed == name),
                None => !is_header(name),
            };
            if is_in_body {
                parts.push(self.part(part)?);
            }
        }
        let listed = soap_attribute("parts").map(|listed| listed.split_whitespace().count());
        if listed.is_some_and(|listed| listed != parts.len()) {
            return Err(Problem::unsupported("its binding lists a part that its message lacks"));
        }
        let wrapper = self.rpc_name.as_ref().map(|name| {
            QName::new(soap_attribute("namespace").map_or(&name.namespace, str::trim), &name.local)
        });
        Ok(Body { wrapper, parameters: self.builder.message(parts)? })
    }

    fn part(&mut self, part: &Element) -> Result<Member, Problem> {
        let label = part.attribute("name");
        let label = label.ok_or_else(|| Problem::unsupported("a part has no name"))?;
        match (resolve(part, "element")?, resolve(part, "type")?) {
            (Some(element), _) => self.builder.element_part(label, &element),
            (None, Some(type_name)) => self.builder.type_part(label, &type_name),
            (None, None) => Err(Problem::unsupported(format!("the part {label} has no type"))),
        }
    }

    /// Returns whether an output stands for no result. For a `void` method that declares an
    /// exception, Axis2 refers to a message `null` that the WSDL lacks.
    fn is_void(&self, output: &Element) -> bool {
        let is_null = |name: Option<QName>| name.is_some_and(|name| name.local == "null");
        resolve(output, "message").is_ok_and(is_null)
            && self.definitions.referred("message", output, "message").is_err()
    }

    /// Returns the element and the type of a declared fault. A fault that cannot be mapped still
    /// reaches the client, but without `code` and `data`.
    fn fault(&mut self, fault: &Element) -> Option<(QName, TypeId)> {
        let (_, message) = self.definitions.referred("message", fault, "message").ok()?;
        let member = self.part(message.child("part")?).ok()?;
        let Source::Element(name) = member.source else { return None };
        Some((name, member.type_id))
    }
}

/// Returns the local names of the elements that a message puts directly in the SOAP body.
fn top_level_names(body: &Body, model: &Model) -> Vec<String> {
    if let Some(wrapper) = &body.wrapper {
        return vec![wrapper.local.clone()];
    }
    let parts = model.complex(body.parameters).into_iter().flat_map(|message| &message.members);
    let local_name = |part: &Member| match &part.source {
        Source::Element(name) => Some(name.local.clone()),
        _ => None,
    };
    parts.filter_map(local_name).collect()
}

/// Finds a body's wrapper. If a document's only part is an element of a complex type, that element
/// is the wrapper, and its members are the parameters.
fn unwrap(body: Body, model: &Model) -> Result<Body, Problem> {
    let parts = match model.get(body.parameters) {
        Type::Unusable(problem) => return Err(problem.clone()),
        Type::Complex(message) if body.wrapper.is_none() => &message.members[..],
        _ => return Ok(body),
    };
    if let [part] = parts
        && let Source::Element(name) = &part.source
        && !part.is_array()
        && model.complex(part.type_id).is_some()
    {
        return Ok(Body { wrapper: Some(name.clone()), parameters: part.type_id });
    }
    Ok(body)
}
