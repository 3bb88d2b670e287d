//! Builds the schema model from XML Schema documents.
//!
//! Only the types that are asked for are built, so a flaw in an unused type does no harm.

mod complex;
mod index;
mod members;
mod simple;

use std::collections::HashMap;

use axle_xml::{Element, QName};
use index::{Component, Index, Node};
use members::Members;

use crate::Documents;
use crate::error::{Problem, WsdlError};
use crate::model::{Complex, Member, Model, Occurs, Particle, Source, Term, Type, TypeId};
use crate::namespace::XSD;
use crate::simple::{Kind, Simple};

/// How deep groups and base types may nest. This also ends a cycle among them.
const MAX_DEPTH: usize = 64;

/// How many declarations may be visited. Groups that use each other multiply their size.
const MAX_STEPS: usize = 500_000;

/// Hands out type ids at once, and builds their types in [`Builder::finish`].
pub(crate) struct Builder<'d> {
    index: Index<'d>,
    model: Model,
    /// The id of each type definition that has been met.
    ids: HashMap<(*const Element, &'d str), TypeId>,
    /// The definitions that have an id but no type yet, each with its name.
    pending: Vec<(TypeId, Node<'d>, QName)>,
    built_in: HashMap<String, TypeId>,
    steps: usize,
}

impl<'d> Builder<'d> {
    pub(crate) fn new(documents: &'d Documents, is_axis2_pojo: bool) -> Result<Self, WsdlError> {
        Ok(Self {
            index: Index::new(documents)?,
            model: Model { types: Vec::new(), named: HashMap::new(), is_axis2_pojo },
            ids: HashMap::new(),
            pending: Vec::new(),
            built_in: HashMap::new(),
            steps: 0,
        })
    }

    /// Returns the member for a message part that refers to a global element.
    pub(crate) fn element_part(&mut self, label: &str, name: &QName) -> Result<Member, Problem> {
        let node = self.index.find(Component::Element, name)?;
        Ok(Member { label: label.to_owned(), ..self.element(node, name.clone())? })
    }

    /// Returns the member for a message part that refers to a type.
    pub(crate) fn type_part(&mut self, label: &str, name: &QName) -> Result<Member, Problem> {
        if !axle_xml::is_name(label) {
            return Err(Problem::unsupported(format!("{label:?} is not a valid name for a part")));
        }
        let source = Source::Element(QName::new("", label));
        Ok(Member::new(label, source, self.named_type(name)?))
    }

    /// Returns a type whose members are a message's parts.
    pub(crate) fn message(&mut self, parts: Vec<Member>) -> Result<TypeId, Problem> {
        let mut members = Members::default();
        let mut content = Vec::new();
        for part in parts {
            self.count_step(0)?;
            content.push(Particle { occurs: Occurs::ONCE, term: Term::Member(members.add(part)) });
        }
        let members = members.finish(&content);
        Ok(self.add(Type::Complex(Complex { members, content, ..Complex::default() })))
    }

    /// Builds every type that has an id, and those that they refer to.
    pub(crate) fn finish(mut self) -> Result<Model, WsdlError> {
        while let Some((id, node, name)) = self.pending.pop() {
            let built = if node.element.name == "simpleType" {
                self.simple_type(node, 0).map(Type::Simple)
            } else {
                self.complex_type(node, name).map(Type::Complex)
            };
            self.model.types[id.0] = built.unwrap_or_else(Type::Unusable);
            self.count_step(0)?;
        }
        spread_problems(&mut self.model.types);
        Ok(self.model)
    }

    /// Returns the member for an element declaration. It occurs once.
    fn element(&mut self, node: Node<'d>, name: QName) -> Result<Member, Problem> {
        let type_id = self.type_of_element(node, &name, 0)?;
        Ok(Member {
            description: node.documentation(),
            is_nillable: node.flag("nillable")?,
            ..Member::new(&name.local.clone(), Source::Element(name), type_id)
        })
    }

    fn type_of_element(
        &mut self,
        node: Node<'d>,
        name: &QName,
        depth: usize,
    ) -> Result<TypeId, Problem> {
        self.count_step(depth)?;
        if let Some(type_id) = self.declared_type(node, name)? {
            return Ok(type_id);
        }
        match node.reference("substitutionGroup")? {
            Some(head) => {
                self.type_of_element(self.index.find(Component::Element, &head)?, &head, depth + 1)
            }
            None => self.named_type(&QName::new(XSD, "anyType")),
        }
    }

    /// Returns the type that an element or attribute names or contains, if it has one.
    fn declared_type(&mut self, node: Node<'d>, name: &QName) -> Result<Option<TypeId>, Problem> {
        if let Some(type_name) = node.reference("type")? {
            return self.named_type(&type_name).map(Some);
        }
        let inline = node.child("complexType").or_else(|| node.child("simpleType"));
        Ok(inline.map(|inline| self.id_of(inline, name)))
    }

    fn named_type(&mut self, name: &QName) -> Result<TypeId, Problem> {
        if name.namespace != XSD {
            let id = self.id_of(self.index.find(Component::Type, name)?, name);
            self.model.named.insert(name.clone(), id);
            return Ok(id);
        }
        if let Some(id) = self.built_in.get(&name.local) {
            return Ok(*id);
        }
        let built = if name.local == "anyType" {
            Type::Any
        } else {
            Type::Simple(self.named_simple_type(name, 0)?)
        };
        let id = self.add(built);
        self.built_in.insert(name.local.clone(), id);
        Ok(id)
    }

    fn text_type(&mut self) -> TypeId {
        self.add(Type::Simple(Simple::of(Kind::Text)))
    }

    fn id_of(&mut self, node: Node<'d>, name: &QName) -> TypeId {
        let key = (std::ptr::from_ref(node.element), node.target);
        if let Some(id) = self.ids.get(&key) {
            return *id;
        }
        // `finish` replaces this type with the real one.
        let id = self.add(Type::Any);
        self.ids.insert(key, id);
        self.pending.push((id, node, name.clone()));
        id
    }

    fn add(&mut self, built: Type) -> TypeId {
        self.model.types.push(built);
        TypeId(self.model.types.len() - 1)
    }

    /// Enforces both limits. Every recursive step calls this first.
    fn count_step(&mut self, depth: usize) -> Result<(), Problem> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            let text = format!("the WSDL's types expand to over {MAX_STEPS} declarations");
            return Err(Problem::Fatal(text));
        }
        if depth > MAX_DEPTH {
            return Err(Problem::unsupported(format!(
                "its groups or base types form a cycle, or nest over {MAX_DEPTH} deep"
            )));
        }
        Ok(())
    }
}

/// Makes every type unusable that has a member of an unusable type.
fn spread_problems(types: &mut [Type]) {
    let mut users = vec![Vec::new(); types.len()];
    let mut unusable = Vec::new();
    for (index, built) in types.iter().enumerate() {
        match built {
            Type::Complex(complex) => {
                for member in &complex.members {
                    users[member.type_id.0].push(index);
                }
            }
            Type::Unusable(problem) => unusable.push((index, problem.clone())),
            Type::Any | Type::Simple(_) => {}
        }
    }
    while let Some((index, problem)) = unusable.pop() {
        for &user in &users[index] {
            if !matches!(types[user], Type::Unusable(_)) {
                types[user] = Type::Unusable(problem.clone());
                unusable.push((user, problem.clone()));
            }
        }
    }
}
