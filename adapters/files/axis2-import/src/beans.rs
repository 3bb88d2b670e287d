//! Finds the Spring beans that classes and XML files define.

use crate::archive::Folder;
use crate::class::{Class, simple_name};
use crate::class_file::ClassError;
use crate::{ReadError, Result};

/// A class that mentions none of these defines no bean, and is not parsed.
const CLASS_MARKERS: [&str; 3] =
    ["springframework/stereotype/", "springframework/context/annotation/", "/Named;"];

/// An XML file that mentions none of these is not Spring's, and is not parsed.
const XML_MARKERS: [&str; 2] = ["<beans", ":beans"];

pub(crate) struct Bean {
    pub(crate) name: String,
    pub(crate) class: String,
    /// Whether a factory method creates the bean, so that its real class may be any subtype of
    /// `class`.
    pub(crate) has_factory: bool,
}

pub(crate) fn in_classes(folder: &Folder, warnings: &mut Vec<String>) -> Result<Vec<Bean>> {
    let mut beans = Vec::new();
    for file in folder.files()?.iter().filter(|file| file.ends_with(".class")) {
        let bytes = folder.read(file)?.unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        if !CLASS_MARKERS.iter().any(|marker| text.contains(marker)) {
            continue;
        }
        match Class::parse(&bytes) {
            Ok(class) => beans.extend(defined_by(&class)),
            // A damaged class that no service needs does not stop the import.
            Err(error @ ClassError::Damaged(_)) => {
                warnings
                    .push(format!("{} was not searched for beans: {error}", folder.location(file)));
            }
            Err(error) => return Err(ReadError::at(folder.location(file), error)),
        }
    }
    Ok(beans)
}

/// Returns the beans that a folder's XML files define. Unreadable XML is an error, except in a
/// library, which may hold templates that are never loaded.
pub(crate) fn in_xml(
    folder: &Folder,
    is_library: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<Bean>> {
    let mut beans = Vec::new();
    for file in folder.files()?.iter().filter(|file| file.ends_with(".xml")) {
        let (mut head, is_whole) = folder.head(file)?;
        // Removing the zero bytes makes the markers visible in UTF-16 too.
        head.retain(|&byte| byte != 0);
        let text = String::from_utf8_lossy(&head);
        if !XML_MARKERS.iter().any(|marker| text.contains(marker)) {
            if !is_whole {
                let location = folder.location(file);
                warnings.push(format!("{location} was not searched for beans: it is over 4 MiB"));
            }
            continue;
        }
        let root = match folder.read_xml(file) {
            Ok(root) => root.unwrap_or_default(),
            Err(ReadError { location, cause }) if is_library => {
                warnings.push(format!("{location} was not searched for beans: {cause}"));
                continue;
            }
            Err(error) => return Err(error),
        };
        for element in root.descendants().into_iter().filter(|element| element.name == "bean") {
            let Some(class) = element.attribute("class") else { continue };
            let has_factory = element.attribute("factory-method").is_some();
            let aliases =
                element.attribute("name").into_iter().flat_map(|list| list.split([',', ';', ' ']));
            for name in element.attribute("id").into_iter().chain(aliases) {
                beans.push(Bean { name: name.to_owned(), class: class.to_owned(), has_factory });
            }
        }
    }
    Ok(beans)
}

/// Returns the beans that a class defines: itself if it is a component, and the results of its
/// `@Bean` methods.
fn defined_by(class: &Class) -> Vec<Bean> {
    let mut beans = Vec::new();
    for annotation in &class.annotations.0 {
        if annotation.class.starts_with("org/springframework/stereotype/")
            || annotation.class.ends_with("inject/Named")
        {
            let name = annotation
                .values("value")
                .next()
                .map_or_else(|| default_bean_name(&class.name), str::to_owned);
            beans.push(Bean { name, class: class.name.clone(), has_factory: false });
        }
    }
    for method in &class.methods {
        let Some(bean) = method.annotations.get("org/springframework/context/annotation/Bean")
        else {
            continue;
        };
        let Some(result) = method.result.class_name() else { continue };
        let mut names: Vec<_> = bean.values("value").chain(bean.values("name")).collect();
        if names.is_empty() {
            names.push(&method.name);
        }
        for name in names {
            beans.push(Bean { name: name.to_owned(), class: result.to_owned(), has_factory: true });
        }
    }
    beans
}

/// Returns Spring's default name for a bean: `quoteService` for `QuoteService`, but `URLService`
/// unchanged.
fn default_bean_name(class: &str) -> String {
    let name = simple_name(class).replace('$', ".");
    let mut chars = name.chars();
    match chars.next() {
        Some(first) if !chars.as_str().starts_with(char::is_uppercase) => {
            first.to_lowercase().chain(chars).collect()
        }
        _ => name,
    }
}
