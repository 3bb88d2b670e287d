//! Java's types, as descriptors and generic signatures write them (JVMS 4.3 and 4.7.9.1).

const MAX_DEPTH: usize = 32;

/// A type. A class is named as in `java/util/Map$Entry`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    /// One of `BCDFIJSZ`, or `V` for void.
    Primitive(char),
    Array(Box<Type>),
    Class(String, Vec<Type>),
    Variable(String),
    Unknown,
}

/// A parser over the unread part of a signature. Each method returns `None` for malformed text.
pub(crate) struct Parser<'a>(pub(crate) &'a str);

impl Type {
    pub(crate) const VOID: Self = Self::Primitive('V');

    pub(crate) fn class_name(&self) -> Option<&str> {
        if let Self::Class(name, _) = self { Some(name) } else { None }
    }

    /// Substitutes `arguments` for `variables`. Any other variable becomes [`Type::Unknown`].
    pub(crate) fn bind(&self, variables: &[String], arguments: &[Self]) -> Self {
        let bind = |inner: &Self| inner.bind(variables, arguments);
        match self {
            Self::Variable(name) => {
                let bound = variables.iter().zip(arguments).find(|(variable, _)| *variable == name);
                // The limit stops a type like `Node<T> { Node<Pair<T, T>> next; }` from growing.
                match bound {
                    Some((_, argument)) if argument.size() <= 8 => argument.clone(),
                    _ => Self::Unknown,
                }
            }
            Self::Array(item) => Self::Array(bind(item).into()),
            Self::Class(name, inner) => Self::Class(name.clone(), inner.iter().map(bind).collect()),
            other => other.clone(),
        }
    }

    fn size(&self) -> usize {
        1 + match self {
            Self::Array(item) => item.size(),
            Self::Class(_, arguments) => arguments.iter().map(Self::size).sum(),
            _ => 0,
        }
    }
}

impl<'a> Parser<'a> {
    pub(crate) fn field(mut self) -> Option<Type> {
        self.next_type(0)
    }

    /// Parses a method's signature into its parameters and its result.
    pub(crate) fn method(mut self) -> Option<(Vec<Type>, Type)> {
        self.variables()?;
        if !self.take('(') {
            return None;
        }
        Some((self.types_until(')', 0)?, self.next_type(0)?))
    }

    /// Parses a class's signature into its type variables and its superclass.
    pub(crate) fn class(mut self) -> Option<(Vec<String>, Type)> {
        Some((self.variables()?, self.next_type(0)?))
    }

    fn variables(&mut self) -> Option<Vec<String>> {
        let mut names = Vec::new();
        if self.take('<') {
            while !self.take('>') {
                names.push(self.name_before(&[':'])?.to_owned());
                while self.take(':') {
                    if !self.0.starts_with(':') {
                        self.next_type(0)?;
                    }
                }
            }
        }
        Some(names)
    }

    fn next_type(&mut self, depth: usize) -> Option<Type> {
        let first = self.0.chars().next().filter(|_| depth < MAX_DEPTH)?;
        self.take(first);
        Some(match first {
            'B' | 'C' | 'D' | 'F' | 'I' | 'J' | 'S' | 'Z' | 'V' => Type::Primitive(first),
            '[' => Type::Array(self.next_type(depth + 1)?.into()),
            '+' => self.next_type(depth + 1)?,
            '-' => self.next_type(depth + 1).map(|_| Type::Unknown)?,
            '*' => Type::Unknown,
            'T' => {
                let name = self.name_before(&[';'])?.to_owned();
                self.take(';').then_some(Type::Variable(name))?
            }
            'L' => self.class_type(depth)?,
            _ => return None,
        })
    }

    fn class_type(&mut self, depth: usize) -> Option<Type> {
        let mut name = String::new();
        loop {
            name += self.name_before(&['<', '.', ';'])?;
            let arguments =
                if self.take('<') { self.types_until('>', depth + 1)? } else { Vec::new() };
            if !self.take('.') {
                return self.take(';').then_some(Type::Class(name, arguments));
            }
            name.push('$');
        }
    }

    fn types_until(&mut self, end: char, depth: usize) -> Option<Vec<Type>> {
        let mut types = Vec::new();
        while !self.take(end) {
            types.push(self.next_type(depth)?);
        }
        Some(types)
    }

    fn name_before(&mut self, ends: &[char]) -> Option<&'a str> {
        let length = self.0.find(ends).filter(|&length| length > 0)?;
        let (name, rest) = self.0.split_at(length);
        self.0 = rest;
        Some(name)
    }

    /// Consumes `expected` if it comes next, and returns whether it did.
    fn take(&mut self, expected: char) -> bool {
        let Some(rest) = self.0.strip_prefix(expected) else { return false };
        self.0 = rest;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generic_method_is_read_and_every_prefix_of_it_is_refused() {
        let text = "<T::La/I;:La/J;>(La/Outer<TT;>.In<+[I*>;J)TT;";
        let inner = vec![Type::Array(Type::Primitive('I').into()), Type::Unknown];
        let parameters = vec![Type::Class("a/Outer$In".into(), inner), Type::Primitive('J')];

        assert_eq!(Parser(text).method(), Some((parameters, Type::Variable("T".into()))));
        for length in 0..text.len() {
            assert_eq!(Parser(&text[..length]).method(), None);
        }
        assert_eq!(Parser(&("[".repeat(60_000) + "I")).field(), None);
    }
}
