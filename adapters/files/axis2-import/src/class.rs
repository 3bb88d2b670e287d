//! The parts of a parsed class file that the import needs.

use cafebabe::attributes::{AnnotationElementValue, AttributeData, AttributeInfo};
use cafebabe::{
    ClassAccessFlags, FieldAccessFlags, FieldInfo, MethodAccessFlags, MethodInfo, ParseOptions,
};

use crate::class_file::{self, ClassError};
use crate::signature::{Parser, Type};

pub(crate) struct Class {
    pub(crate) name: String,
    /// The names of the class's type variables.
    pub(crate) variables: Vec<String>,
    pub(crate) parent: Type,
    pub(crate) interfaces: Vec<String>,
    pub(crate) is_interface: bool,
    pub(crate) is_abstract: bool,
    pub(crate) is_enum: bool,
    pub(crate) annotations: Annotations,
    pub(crate) fields: Vec<Field>,
    /// The methods, except constructors and those that the compiler generated.
    pub(crate) methods: Vec<Method>,
}

pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) kind: Type,
    /// Whether Moshi and Gson read and write the field.
    pub(crate) is_serialized: bool,
    pub(crate) is_enum_constant: bool,
    pub(crate) annotations: Annotations,
}

pub(crate) struct Method {
    pub(crate) name: String,
    pub(crate) parameters: Vec<Type>,
    /// The names of the parameters, or none if the class was compiled without them.
    pub(crate) parameter_names: Vec<String>,
    pub(crate) result: Type,
    pub(crate) is_public: bool,
    pub(crate) annotations: Annotations,
}

pub(crate) struct Annotations(pub(crate) Vec<Annotation>);

pub(crate) struct Annotation {
    /// The annotation's class, as in `com/squareup/moshi/Json`.
    pub(crate) class: String,
    /// The string and boolean values, each paired with its element's name. An array gives one pair
    /// per item.
    values: Vec<(String, String)>,
    /// The classes of the annotations among its values, at any depth.
    pub(crate) nested: Vec<String>,
}

impl Class {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, ClassError> {
        class_file::check_nesting(bytes)?;
        let file = cafebabe::parse_class_with_options(
            bytes,
            ParseOptions::default().parse_bytecode(false),
        )
        .map_err(|error| ClassError::Damaged(error.to_string()))?;
        let plain_parent = file
            .super_class
            .map_or(Type::Unknown, |name| Type::Class(name.to_string(), Vec::new()));
        let generic = signature(&file.attributes).and_then(Parser::class);
        let (variables, parent) = generic.unwrap_or((Vec::new(), plain_parent));
        Ok(Self {
            name: file.this_class.to_string(),
            variables,
            parent,
            interfaces: file.interfaces.iter().map(ToString::to_string).collect(),
            is_interface: file.access_flags.contains(ClassAccessFlags::INTERFACE),
            is_abstract: file.access_flags.contains(ClassAccessFlags::ABSTRACT),
            is_enum: file.access_flags.contains(ClassAccessFlags::ENUM),
            annotations: Annotations::of(&file.attributes),
            fields: file.fields.iter().map(field).collect(),
            methods: file.methods.iter().filter_map(method).collect(),
        })
    }
}

impl Annotations {
    pub(crate) fn get(&self, class: &str) -> Option<&Annotation> {
        self.0.iter().find(|annotation| annotation.class == class)
    }

    fn of(attributes: &[AttributeInfo<'_>]) -> Self {
        let found = attributes.iter().flat_map(|attribute| match &attribute.data {
            AttributeData::RuntimeVisibleAnnotations(found) => &found[..],
            _ => &[],
        });
        let annotation = |found: &cafebabe::attributes::Annotation<'_>| {
            let class = annotation_class(found)?;
            let values = found.elements.iter().flat_map(|element| {
                texts(&element.value).into_iter().map(|text| (element.name.to_string(), text))
            });
            let nested = found.elements.iter().flat_map(|element| nested_classes(&element.value));
            Some(Annotation { class, values: values.collect(), nested: nested.collect() })
        };
        Self(found.filter_map(annotation).collect())
    }
}

impl Annotation {
    pub(crate) fn values(&self, element: &'static str) -> impl Iterator<Item = &str> {
        let named =
            self.values.iter().filter(move |(name, value)| name == element && !value.is_empty());
        named.map(|(_, value)| value.as_str())
    }
}

/// Returns a class's name without its package.
pub(crate) fn simple_name(class: &str) -> &str {
    class.rsplit('/').next().unwrap_or(class)
}

fn field(field: &FieldInfo<'_>) -> Field {
    let not_serialized =
        FieldAccessFlags::STATIC | FieldAccessFlags::TRANSIENT | FieldAccessFlags::SYNTHETIC;
    let generic = signature(&field.attributes).and_then(Parser::field);
    Field {
        name: field.name.to_string(),
        kind: generic
            .or_else(|| Parser(&field.descriptor.to_string()).field())
            .unwrap_or(Type::Unknown),
        is_serialized: !field.access_flags.intersects(not_serialized),
        is_enum_constant: field.access_flags.contains(FieldAccessFlags::ENUM),
        annotations: Annotations::of(&field.attributes),
    }
}

fn method(method: &MethodInfo<'_>) -> Option<Method> {
    let is_generated =
        method.access_flags.intersects(MethodAccessFlags::BRIDGE | MethodAccessFlags::SYNTHETIC);
    if is_generated || method.name.starts_with('<') {
        return None;
    }
    let generic = signature(&method.attributes).and_then(Parser::method);
    let (parameters, result) =
        generic.or_else(|| Parser(&method.descriptor.to_string()).method())?;
    Some(Method {
        name: method.name.to_string(),
        parameter_names: parameter_names(method)
            .filter(|names| names.len() == parameters.len())
            .unwrap_or_default(),
        parameters,
        result,
        is_public: method.access_flags.contains(MethodAccessFlags::PUBLIC),
        annotations: Annotations::of(&method.attributes),
    })
}

/// Returns the names that `javac -parameters` records, or else those that `javac -g` does.
fn parameter_names(method: &MethodInfo<'_>) -> Option<Vec<String>> {
    let declared = method.attributes.iter().find_map(|attribute| match &attribute.data {
        AttributeData::MethodParameters(parameters) => {
            parameters.iter().map(|parameter| Some(parameter.name.as_ref()?.to_string())).collect()
        }
        _ => None,
    });
    declared.or_else(|| names_of_first_variables(method))
}

/// Reads the parameters' names from the table of local variables. The parameters are the variables
/// that exist from the first instruction on, after `this` in a method that is not static.
fn names_of_first_variables(method: &MethodInfo<'_>) -> Option<Vec<String>> {
    let code = method.attributes.iter().find_map(|attribute| match &attribute.data {
        AttributeData::Code(code) => Some(code),
        _ => None,
    })?;
    let table = code.attributes.iter().find_map(|attribute| match &attribute.data {
        AttributeData::LocalVariableTable(table) => Some(table),
        _ => None,
    })?;
    let first_slot = u16::from(!method.access_flags.contains(MethodAccessFlags::STATIC));
    let mut variables: Vec<_> = table
        .iter()
        .filter(|variable| variable.start_pc == 0 && variable.index >= first_slot)
        .collect();
    variables.sort_by_key(|variable| variable.index);
    Some(variables.iter().map(|variable| variable.name.to_string()).collect())
}

fn signature<'a>(attributes: &'a [AttributeInfo<'_>]) -> Option<Parser<'a>> {
    attributes.iter().find_map(|attribute| match &attribute.data {
        AttributeData::Signature(text) => Some(Parser(text)),
        _ => None,
    })
}

fn annotation_class(annotation: &cafebabe::attributes::Annotation<'_>) -> Option<String> {
    Some(Parser(&annotation.type_descriptor.to_string()).field()?.class_name()?.to_owned())
}

fn nested_classes(value: &AnnotationElementValue<'_>) -> Vec<String> {
    match value {
        AnnotationElementValue::AnnotationValue(annotation) => {
            let inner =
                annotation.elements.iter().flat_map(|element| nested_classes(&element.value));
            annotation_class(annotation).into_iter().chain(inner).collect()
        }
        AnnotationElementValue::ArrayValue(items) => {
            items.iter().flat_map(nested_classes).collect()
        }
        _ => Vec::new(),
    }
}

fn texts(value: &AnnotationElementValue<'_>) -> Vec<String> {
    match value {
        AnnotationElementValue::StringConstant(text) => vec![text.to_string()],
        AnnotationElementValue::BooleanConstant(flag) => vec![(*flag != 0).to_string()],
        AnnotationElementValue::ArrayValue(items) => items.iter().flat_map(texts).collect(),
        _ => Vec::new(),
    }
}
