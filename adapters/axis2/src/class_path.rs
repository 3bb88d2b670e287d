//! Finds a class by its name, or by the name of its Spring bean.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use crate::archive::Folder;
use crate::class::{Class, simple_name};
use crate::{ReadError, Result, xml};

/// Stops at a hierarchy that is a circle.
const MAX_ANCESTORS: usize = 64;

/// A class that mentions none of these defines no bean, and is not parsed.
const BEAN_MARKS: [&str; 3] =
    ["springframework/stereotype/", "springframework/context/annotation/", "/Named;"];

/// The places that one package's classes come from, in order.
pub(crate) struct ClassPath {
    roots: Vec<Rc<Root>>,
    loaded: RefCell<HashMap<String, Option<Rc<Class>>>>,
}

/// A folder of classes, or a jar that is opened when it is first needed.
pub(crate) struct Root {
    folder: Folder,
    jar: Option<(String, OnceCell<Folder>)>,
    /// Where Spring's XML files may be.
    configuration: Option<Folder>,
    /// The class of each bean.
    beans: OnceCell<HashMap<String, String>>,
}

impl ClassPath {
    pub(crate) fn new(roots: Vec<Rc<Root>>) -> Self {
        Self { roots, loaded: RefCell::default() }
    }

    /// `name` has `/` or `.` between its parts.
    pub(crate) fn class(&self, name: &str) -> Result<Option<Rc<Class>>> {
        let name = name.replace('.', "/");
        if name.starts_with("java/") {
            return Ok(None);
        }
        if let Some(known) = self.loaded.borrow().get(&name) {
            return Ok(known.clone());
        }
        let file = format!("{name}.class");
        let mut found = None;
        for root in &self.roots {
            let folder = root.open()?;
            if let Some(bytes) = folder.read(&file)? {
                let damaged = |error| {
                    ReadError::at(folder.place(&file), format_args!("it is damaged ({error})"))
                };
                found = Some(Rc::new(Class::parse(&bytes).map_err(damaged)?));
                break;
            }
        }
        self.loaded.borrow_mut().insert(name, found.clone());
        Ok(found)
    }

    pub(crate) fn bean(&self, name: &str) -> Result<Option<Rc<Class>>> {
        for root in &self.roots {
            if let Some(class) = or_init(&root.beans, || root.find_beans())?.get(name) {
                return self.class(class);
            }
        }
        Ok(None)
    }

    /// The superclasses and interfaces that are on the path, nearest first.
    pub(crate) fn ancestors(&self, class: &Rc<Class>) -> Result<Vec<Rc<Class>>> {
        let (mut family, mut next) = (vec![class.clone()], 0);
        while let Some(member) = family.get(next).filter(|_| next < MAX_ANCESTORS).cloned() {
            let interfaces = member.interfaces.iter().map(String::as_str);
            for name in member.parent.class_name().into_iter().chain(interfaces) {
                if family.iter().all(|known| known.name != name) {
                    family.extend(self.class(name)?);
                }
            }
            next += 1;
        }
        Ok(family.split_off(1))
    }
}

impl Root {
    pub(crate) fn classes(folder: Folder, configuration: Option<Folder>) -> Rc<Self> {
        Rc::new(Self { folder, jar: None, configuration, beans: OnceCell::new() })
    }

    pub(crate) fn jars(lib: &Folder) -> Result<Vec<Rc<Self>>> {
        let root = |name| {
            let jar = Some((name, OnceCell::new()));
            Rc::new(Self { folder: lib.clone(), jar, configuration: None, beans: OnceCell::new() })
        };
        let jars =
            lib.files()?.into_iter().filter(|it| it.ends_with(".jar") && !it.starts_with('.'));
        Ok(jars.map(root).collect())
    }

    fn open(&self) -> Result<&Folder> {
        match &self.jar {
            Some((name, opened)) => or_init(opened, || self.folder.archive(name)),
            None => Ok(&self.folder),
        }
    }

    fn find_beans(&self) -> Result<HashMap<String, String>> {
        let (folder, mut beans) = (self.open()?, HashMap::new());
        for file in folder.files()?.iter().filter(|file| file.ends_with(".class")) {
            let bytes = folder.read(file)?.unwrap_or_default();
            let text = String::from_utf8_lossy(&bytes);
            // A class that no service needs may be in any state.
            if BEAN_MARKS.iter().any(|mark| text.contains(mark))
                && let Ok(class) = Class::parse(&bytes)
            {
                beans.extend(beans_of(&class));
            }
        }
        let folder = self.configuration.as_ref().unwrap_or(folder);
        for file in
            folder.files()?.iter().filter(|file| self.jar.is_none() && file.ends_with(".xml"))
        {
            let Ok(Some(root)) = xml::read(folder, file) else { continue };
            for bean in root.descendants().into_iter().filter(|it| it.name == "bean") {
                let aliases =
                    bean.attribute("name").into_iter().flat_map(|it| it.split([',', ';', ' ']));
                let names = bean.attribute("id").into_iter().chain(aliases);
                beans.extend(
                    names.filter_map(|it| {
                        Some((it.to_owned(), bean.attribute("class")?.to_owned()))
                    }),
                );
            }
        }
        Ok(beans)
    }
}

/// The class itself if it is a component, and what its `@Bean` methods make.
fn beans_of(class: &Class) -> Vec<(String, String)> {
    let mut beans = Vec::new();
    for annotation in &class.annotations.0 {
        if annotation.class.starts_with("org/springframework/stereotype/")
            || annotation.class.ends_with("inject/Named")
        {
            let name = annotation
                .values("value")
                .next()
                .map_or_else(|| default_bean_name(&class.name), str::to_owned);
            beans.push((name, class.name.clone()));
        }
    }
    for method in &class.methods {
        let Some(bean) = method.annotations.get("org/springframework/context/annotation/Bean")
        else {
            continue;
        };
        let mut names: Vec<_> = bean.values("value").chain(bean.values("name")).collect();
        if names.is_empty() {
            names.push(&method.name);
        }
        beans.extend(
            names
                .iter()
                .filter_map(|it| Some((it.to_string(), method.result.class_name()?.to_owned()))),
        );
    }
    beans
}

/// `quoteService` for `QuoteService`, but `URLService` stays as it is.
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

fn or_init<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
