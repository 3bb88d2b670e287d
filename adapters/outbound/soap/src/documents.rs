//! Collects a WSDL and its imports, and prepares them to be saved side by side.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use axle_xml::{Element, QName};
use url::Url;

use crate::error::{Problem, WsdlError};
use crate::namespace::{WSDL, WSDL_2, XSD};

/// The largest WSDL or schema file that is read.
pub const MAX_FILE_BYTES: usize = 4 << 20;
const MAX_TOTAL_BYTES: usize = 16 << 20;
const MAX_FILES: usize = 100;

/// A WSDL and everything that it imports.
pub struct Documents {
    /// The first document is the WSDL itself.
    pub(crate) all: Vec<Document>,
}

pub(crate) struct Document {
    pub(crate) root: Element,
    text: String,
    imports: Vec<Import>,
}

/// One `import` or `include` that has a location.
struct Import {
    namespace: String,
    url: Url,
    /// Where the location stands in the importing document's text.
    span: Range<usize>,
    /// The index of the imported document, unless it lies on another origin.
    target: Option<usize>,
}

impl Documents {
    /// Loads a WSDL and its imports. It calls `read` once for the root and once for each import, so
    /// a cycle of imports is harmless.
    ///
    /// It asks only for URLs with the root's scheme, host and port. Any other import stays unread,
    /// which is an error only if an operation needs it.
    pub fn load(
        root: Url,
        read: &mut dyn FnMut(&Url) -> Result<Vec<u8>, String>,
    ) -> Result<Self, WsdlError> {
        let mut urls = vec![root];
        let mut all: Vec<Document> = Vec::new();
        let mut total_bytes = 0;
        while let Some(url) = urls.get(all.len()).cloned() {
            // The root's URL is not quoted, because its query may hold a key.
            let subject = if all.is_empty() {
                "the WSDL".to_owned()
            } else {
                format!("the import {}", shown(&url))
            };
            let unreadable = |cause| WsdlError(format!("{subject} cannot be read: {cause}"));
            let bytes = read(&url).map_err(unreadable)?;
            total_bytes += bytes.len();
            if total_bytes > MAX_TOTAL_BYTES && bytes.len() <= MAX_FILE_BYTES {
                let limit = MAX_TOTAL_BYTES >> 20;
                return Err(WsdlError(format!("the WSDL and its imports exceed {limit} MiB")));
            }
            let mut document = Document::parse(&url, &bytes).map_err(unreadable)?;
            if all.is_empty() && !document.is_wsdl() {
                return Err(WsdlError("this is an XML schema, not a WSDL".to_owned()));
            }
            for import in &mut document.imports {
                if has_same_origin(&import.url, &url) {
                    import.target = Some(index_in(&mut urls, &import.url)?);
                }
            }
            all.push(document);
        }
        Ok(Self { all })
    }

    /// Loads a WSDL from disk. Nothing is fetched.
    pub fn load_file(path: &Path) -> Result<Self, WsdlError> {
        let url = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok());
        let url = url.ok_or_else(|| WsdlError(format!("{} is not a file", path.display())))?;
        Self::load(url, &mut read_file)
    }

    /// Returns the name and text of each file to save. Their imports point at each other.
    ///
    /// The first file is `NAME.wsdl`, and the others are `NAME.1.xsd`, `NAME.2.wsdl` and so on.
    pub fn files(&self, name: &str) -> Vec<(String, String)> {
        let file_name = |index: usize| match index {
            0 => format!("{name}.wsdl"),
            _ if self.all[index].is_wsdl() => format!("{name}.{index}.wsdl"),
            _ => format!("{name}.{index}.xsd"),
        };
        let documents = self.all.iter().enumerate();
        documents
            .map(|(index, document)| (file_name(index), document.relocated(file_name)))
            .collect()
    }

    /// Returns the document that an `include` in this document points at.
    pub(crate) fn included(&self, document: usize, include: &Element) -> Option<usize> {
        let span = include.attribute_span("schemaLocation")?;
        let imports = &self.all[document].imports;
        let position = imports.binary_search_by_key(&span.start, |import| import.span.start);
        imports[position.ok()?].target
    }

    /// Explains why a name is not declared. `kind` is a noun such as "type".
    pub(crate) fn missing(&self, kind: &str, name: &QName) -> Problem {
        let mut imports = self.all.iter().flat_map(|document| &document.imports);
        match imports.find(|import| import.target.is_none() && import.namespace == name.namespace) {
            Some(unread) => Problem::Fatal(format!(
                "the WSDL needs the {kind} {} from {}, which is not fetched because it lies \
                 elsewhere; save both as files, and change the import's location to the saved copy",
                name.local,
                shown(&unread.url),
            )),
            None => Problem::Unsupported(format!("the {kind} {name} is not declared")),
        }
    }
}

impl Document {
    pub(crate) fn is_wsdl(&self) -> bool {
        self.root.namespace == WSDL
    }

    /// Returns the document itself if it is a schema, or else the schemas inside it.
    pub(crate) fn schemas(&self) -> Vec<&Element> {
        if self.is_wsdl() {
            self.root.within("types", "schema").filter(|schema| schema.namespace == XSD).collect()
        } else {
            vec![&self.root]
        }
    }

    fn parse(url: &Url, bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20));
        }
        let text = axle_xml::decode(bytes, None).map_err(|error| error.to_string())?;
        let text = without_declaration(&text).to_owned();
        let root = Element::parse(&text).map_err(|error| error.to_string())?;
        match (root.namespace.as_str(), root.name.as_str()) {
            (WSDL, "definitions") | (XSD, "schema") => {}
            (WSDL_2, _) => return Err("it is WSDL 2.0, and only WSDL 1.1 is supported".to_owned()),
            (namespace, local) => {
                let name = QName::new(namespace, local);
                return Err(format!("it is neither a WSDL nor a schema: its root is {name}"));
            }
        }
        let mut document = Self { root, text, imports: Vec::new() };
        document.imports = document.find_imports(url)?;
        Ok(document)
    }

    /// Returns the imports in the order of the text.
    fn find_imports(&self, base: &Url) -> Result<Vec<Import>, String> {
        let mut imports = Vec::new();
        if self.is_wsdl() {
            for import in self.root.all("import") {
                imports.extend(Import::of(
                    import,
                    "location",
                    import.attribute("namespace"),
                    base,
                )?);
            }
        }
        for schema in self.schemas() {
            for child in &schema.children {
                let namespace = match child.name.as_str() {
                    "import" => child.attribute("namespace"),
                    "include" => schema.attribute("targetNamespace"),
                    "redefine" | "override" => {
                        return Err(format!("it uses xs:{}, which is not supported", child.name));
                    }
                    _ => continue,
                };
                imports.extend(Import::of(child, "schemaLocation", namespace, base)?);
            }
        }
        imports.sort_by_key(|import| import.span.start);
        Ok(imports)
    }

    /// Returns the text in UTF-8, with each import's location changed to its saved file.
    fn relocated(&self, file_name: impl Fn(usize) -> String) -> String {
        let mut text = String::from(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
        if self.text.starts_with('<') {
            text.push('\n');
        }
        let mut copied = 0;
        for import in &self.imports {
            let location = match import.target {
                Some(target) => file_name(target),
                // The saved copy must not read a local file that a fetched WSDL has named.
                None if import.url.scheme() == "file" => format!("unread:{}", import.url),
                None => import.url.to_string(),
            };
            text.push_str(self.text.get(copied..import.span.start).unwrap_or_default());
            axle_xml::escape_attribute(&location, &mut text);
            copied = import.span.end;
        }
        text + self.text.get(copied..).unwrap_or_default()
    }
}

impl Import {
    /// Reads an `import` or an `include`. Returns `None` if the element has no location, as when it
    /// imports a schema of the same WSDL.
    fn of(
        element: &Element,
        attribute: &str,
        namespace: Option<&str>,
        base: &Url,
    ) -> Result<Option<Self>, String> {
        let (Some(location), Some(span)) =
            (element.attribute(attribute), element.attribute_span(attribute))
        else {
            return Ok(None);
        };
        let mut url = base
            .join(location)
            .map_err(|_| format!("it imports {location}, which is not a URL"))?;
        url.set_fragment(None);
        let namespace = namespace.unwrap_or_default().to_owned();
        Ok(Some(Self { namespace, url, span, target: None }))
    }
}

/// Returns the position of a URL in the list of those to read, and adds it if it is new.
fn index_in(urls: &mut Vec<Url>, url: &Url) -> Result<usize, WsdlError> {
    if let Some(index) = urls.iter().position(|known| known == url) {
        return Ok(index);
    }
    if urls.len() == MAX_FILES {
        return Err(WsdlError(format!("the WSDL and its imports are over {MAX_FILES} files")));
    }
    urls.push(url.clone());
    Ok(urls.len() - 1)
}

/// Returns whether two URLs have the same scheme, host and port. `Url::origin` cannot be used,
/// because it makes every `file:` URL an origin of its own.
fn has_same_origin(one: &Url, other: &Url) -> bool {
    one.scheme() == other.scheme() && one.authority() == other.authority()
}

/// Returns a file's path, or a URL without its password.
fn shown(url: &Url) -> String {
    if url.scheme() == "file"
        && let Ok(path) = url.to_file_path()
    {
        return path.display().to_string();
    }
    let mut url = url.clone();
    // This fails only for a URL that cannot have a password.
    let _ = url.set_password(None);
    url.into()
}

/// Removes the XML declaration, which names an encoding that no longer applies once the text is
/// decoded.
fn without_declaration(text: &str) -> &str {
    let declaration = text.trim_start().strip_prefix("<?xml");
    let declaration = declaration.filter(|rest| rest.starts_with(char::is_whitespace));
    declaration.and_then(|rest| rest.split_once("?>")).map_or(text, |(_, rest)| rest)
}

fn read_file(url: &Url) -> Result<Vec<u8>, String> {
    let path = url.to_file_path().or(Err("it is not a local file"))?;
    // Opening a pipe would block.
    if !path.metadata().map_err(|error| error.to_string())?.is_file() {
        return Err("it is not a regular file".to_owned());
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    Ok(bytes)
}
