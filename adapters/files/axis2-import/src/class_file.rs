//! Walks the structure of a class file (JVMS 4), before cafebabe parses it.
//!
//! cafebabe recurses without a limit into annotation values and into the attributes of code and of
//! records, and it drops a chain of constants recursively. A stack overflow cannot be caught, so
//! [`check_nesting`] refuses such a file first.

const MAX_DEPTH: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClassError {
    #[error("it is damaged ({0})")]
    Damaged(String),
    #[error("its annotations or attributes are nested too deeply: over {MAX_DEPTH} levels")]
    TooDeep,
}

type Result<T> = std::result::Result<T, ClassError>;

/// A reader over the unread bytes of a class file, or of one attribute.
struct Reader<'a>(&'a [u8]);

struct ConstantPool<'a>(Vec<Constant<'a>>);

#[derive(Clone, Default)]
struct Constant<'a> {
    /// The rank of the constant's kind. A constant may refer only to those of a lower rank, which
    /// bounds the length of a chain.
    rank: u8,
    references: [Option<usize>; 2],
    text: &'a [u8],
}

/// Returns the names of the superclass and the interfaces.
pub(crate) fn supertypes(bytes: &[u8]) -> Result<Vec<String>> {
    let mut reader = Reader(bytes);
    let pool = reader.constant_pool()?;
    let indexes = reader.supertypes()?;
    Ok(indexes.into_iter().filter_map(|index| pool.class_name(index)).collect())
}

/// Fails if the file is malformed, or nested so deeply that parsing it could overflow the stack.
pub(crate) fn check_nesting(bytes: &[u8]) -> Result<()> {
    let mut reader = Reader(bytes);
    let pool = reader.constant_pool()?;
    reader.supertypes()?;
    for _members in ["fields", "methods"] {
        for _ in 0..reader.number(2)? {
            reader.take(6)?;
            reader.attributes(&pool, 0)?;
        }
    }
    reader.attributes(&pool, 0)
}

impl ConstantPool<'_> {
    fn text(&self, index: usize) -> &[u8] {
        self.0.get(index).map_or(&[], |constant| constant.text)
    }

    fn class_name(&self, index: usize) -> Option<String> {
        let name = self.0.get(index)?.references[0]?;
        Some(String::from_utf8_lossy(self.text(name)).into_owned())
    }

    fn check_references(&self) -> Result<()> {
        for constant in &self.0 {
            for &index in constant.references.iter().flatten() {
                if self.0.get(index).is_none_or(|target| target.rank >= constant.rank) {
                    return Err(damaged("a constant refers to one of the wrong kind"));
                }
            }
        }
        Ok(())
    }
}

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let (taken, rest) =
            self.0.split_at_checked(length).ok_or_else(|| damaged("it is cut short"))?;
        self.0 = rest;
        Ok(taken)
    }

    /// Reads an unsigned number of `width` bytes.
    fn number(&mut self, width: usize) -> Result<usize> {
        Ok(self.take(width)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    /// Reads a count of `width` bytes, and then that many items of `item_length` bytes.
    fn table(&mut self, width: usize, item_length: usize) -> Result<&'a [u8]> {
        let count = self.number(width)?;
        self.take(count * item_length)
    }

    fn constant_pool(&mut self) -> Result<ConstantPool<'a>> {
        if !self.take(8)?.starts_with(b"\xca\xfe\xba\xbe") {
            return Err(damaged("it is not a class file"));
        }
        let count = self.number(2)?;
        let mut constants = vec![Constant::default()];
        while constants.len() < count {
            let tag = self.number(1)?;
            // `skipped` is the number of bytes that precede the references.
            let (rank, skipped, reference_count) = match tag {
                1 => (0, 0, 0),                    // Utf8
                3 | 4 => (0, 4, 0),                // Integer, Float
                5 | 6 => (0, 8, 0),                // Long, Double
                7 | 8 | 16 | 19 | 20 => (1, 0, 1), // Class, String, MethodType, Module, Package
                12 => (1, 0, 2),                   // NameAndType
                9..=11 => (2, 0, 2),               // Fieldref, Methodref, InterfaceMethodref
                17 | 18 => (2, 2, 1),              // Dynamic, InvokeDynamic
                15 => (3, 1, 1),                   // MethodHandle
                _ => return Err(damaged("a constant is of an unknown kind")),
            };
            self.take(skipped)?;
            let text = if tag == 1 { self.table(2, 1)? } else { &[] };
            let mut references = [None; 2];
            for reference in &mut references[..reference_count] {
                *reference = Some(self.number(2)?);
            }
            constants.push(Constant { rank, references, text });
            if matches!(tag, 5 | 6) {
                // A long or a double takes two indexes.
                constants.push(Constant::default());
            }
        }
        let pool = ConstantPool(constants);
        pool.check_references()?;
        Ok(pool)
    }

    fn supertypes(&mut self) -> Result<Vec<usize>> {
        self.take(4)?;
        let mut indexes = vec![self.number(2)?];
        for _ in 0..self.number(2)? {
            indexes.push(self.number(2)?);
        }
        Ok(indexes)
    }

    fn attributes(&mut self, pool: &ConstantPool<'_>, depth: usize) -> Result<()> {
        let depth = deeper(depth)?;
        for _ in 0..self.number(2)? {
            let name = pool.text(self.number(2)?);
            Reader(self.table(4, 1)?).attribute(name, pool, depth)?;
        }
        Ok(())
    }

    fn attribute(&mut self, name: &[u8], pool: &ConstantPool<'_>, depth: usize) -> Result<()> {
        match name {
            b"Code" => {
                self.take(4)?;
                self.table(4, 1)?;
                self.table(2, 8)?;
                self.attributes(pool, depth)?;
            }
            b"Record" => {
                for _ in 0..self.number(2)? {
                    self.take(4)?;
                    self.attributes(pool, depth)?;
                }
            }
            b"AnnotationDefault" => self.element_value(depth)?,
            b"RuntimeVisibleAnnotations" | b"RuntimeInvisibleAnnotations" => {
                self.annotations(depth)?;
            }
            b"RuntimeVisibleParameterAnnotations" | b"RuntimeInvisibleParameterAnnotations" => {
                for _ in 0..self.number(1)? {
                    self.annotations(depth)?;
                }
            }
            b"RuntimeVisibleTypeAnnotations" | b"RuntimeInvisibleTypeAnnotations" => {
                for _ in 0..self.number(2)? {
                    self.type_annotation(depth)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn annotations(&mut self, depth: usize) -> Result<()> {
        for _ in 0..self.number(2)? {
            self.annotation(depth)?;
        }
        Ok(())
    }

    /// Skips a type annotation, which starts with a target and a path (JVMS 4.7.20).
    fn type_annotation(&mut self, depth: usize) -> Result<()> {
        let target_length = match self.number(1)? {
            0x13..=0x15 => 0,
            0x00 | 0x01 | 0x16 => 1,
            0x10..=0x12 | 0x17 | 0x42..=0x46 => 2,
            0x47..=0x4b => 3,
            0x40 | 0x41 => self.number(2)? * 6,
            _ => return Err(damaged("an annotation has an unknown target")),
        };
        self.take(target_length)?;
        self.table(1, 2)?;
        self.annotation(depth)
    }

    fn annotation(&mut self, depth: usize) -> Result<()> {
        self.take(2)?;
        for _ in 0..self.number(2)? {
            self.take(2)?;
            self.element_value(depth)?;
        }
        Ok(())
    }

    fn element_value(&mut self, depth: usize) -> Result<()> {
        let depth = deeper(depth)?;
        match self.take(1)? {
            b"@" => self.annotation(depth)?,
            b"[" => {
                for _ in 0..self.number(2)? {
                    self.element_value(depth)?;
                }
            }
            tag => {
                self.take(if tag == b"e" { 4 } else { 2 })?;
            }
        }
        Ok(())
    }
}

fn deeper(depth: usize) -> Result<usize> {
    if depth < MAX_DEPTH { Ok(depth + 1) } else { Err(ClassError::TooDeep) }
}

fn damaged(cause: &str) -> ClassError {
    ClassError::Damaged(cause.to_owned())
}
