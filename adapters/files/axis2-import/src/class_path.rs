//! Finds a class by its name, by the name of its Spring bean, or by its supertype.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use crate::archive::Folder;
use crate::beans::{self, Bean};
use crate::class::Class;
use crate::{ReadError, Result, class_file};

/// The folders and jars in which one package's classes are looked up, in order.
pub(crate) struct ClassPath {
    roots: Vec<Rc<Root>>,
    loaded: RefCell<HashMap<String, Option<Rc<Class>>>>,
}

/// A folder of classes, or a jar that is opened when it is first needed.
pub(crate) struct Root {
    folder: Folder,
    jar: Option<(String, OnceCell<Folder>)>,
    /// The folder to search for Spring's XML files, if it is not the root itself.
    configuration: Option<Folder>,
    beans: OnceCell<HashMap<String, Bean>>,
    /// The direct subtypes of each class and interface.
    subtypes: OnceCell<HashMap<String, Vec<String>>>,
    /// One warning for each file that a search had to skip.
    warnings: RefCell<Vec<String>>,
}

impl ClassPath {
    pub(crate) fn new(roots: Vec<Rc<Root>>) -> Self {
        Self { roots, loaded: RefCell::default() }
    }

    /// Loads a class, whose `name` may use `/` or `.` as its separator.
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
                let unreadable = |error| ReadError::at(folder.location(&file), error);
                found = Some(Rc::new(Class::parse(&bytes).map_err(unreadable)?));
                break;
            }
        }
        self.loaded.borrow_mut().insert(name, found.clone());
        Ok(found)
    }

    pub(crate) fn bean(&self, name: &str) -> Result<Option<Rc<Class>>> {
        self.bean_definition(name)?.map_or(Ok(None), |bean| self.class(&bean.class))
    }

    pub(crate) fn bean_definition(&self, name: &str) -> Result<Option<&Bean>> {
        for root in &self.roots {
            if let Some(bean) = get_or_try_init(&root.beans, || root.find_beans())?.get(name) {
                return Ok(Some(bean));
            }
        }
        Ok(None)
    }

    /// Returns the superclasses and interfaces that are on the class path, nearest first.
    pub(crate) fn ancestors(&self, class: &Rc<Class>) -> Result<Vec<Rc<Class>>> {
        let mut lineage = vec![class.clone()];
        let mut seen = HashSet::from([class.name.clone()]);
        let mut next = 0;
        while let Some(member) = lineage.get(next).cloned() {
            let interfaces = member.interfaces.iter().map(String::as_str);
            for name in member.parent.class_name().into_iter().chain(interfaces) {
                if seen.insert(name.to_owned()) {
                    lineage.extend(self.class(name)?);
                }
            }
            next += 1;
        }
        Ok(lineage.split_off(1))
    }

    /// Returns every class on the class path that extends or implements the named type, directly or
    /// not.
    pub(crate) fn descendants(&self, name: &str) -> Result<Vec<Rc<Class>>> {
        let mut pending = vec![name.replace('.', "/")];
        let mut seen = HashSet::new();
        let mut descendants = Vec::new();
        while let Some(supertype) = pending.pop() {
            for root in &self.roots {
                let subtypes = get_or_try_init(&root.subtypes, || root.find_subtypes())?;
                for subtype in subtypes.get(&supertype).into_iter().flatten() {
                    if seen.insert(subtype) {
                        descendants.extend(self.class(subtype)?);
                        pending.push(subtype.clone());
                    }
                }
            }
        }
        Ok(descendants)
    }

    /// Returns the warnings about skipped files. Each is returned once, even if several packages
    /// share the file.
    pub(crate) fn take_warnings(&self) -> Vec<String> {
        self.roots.iter().flat_map(|root| root.warnings.take()).collect()
    }
}

impl Root {
    fn new(folder: Folder, jar: Option<String>, configuration: Option<Folder>) -> Rc<Self> {
        Rc::new(Self {
            folder,
            jar: jar.map(|name| (name, OnceCell::new())),
            configuration,
            beans: OnceCell::new(),
            subtypes: OnceCell::new(),
            warnings: RefCell::default(),
        })
    }

    pub(crate) fn classes(folder: Folder, configuration: Option<Folder>) -> Rc<Self> {
        Self::new(folder, None, configuration)
    }

    pub(crate) fn jars(lib: &Folder) -> Result<Vec<Rc<Self>>> {
        let root = |name| Self::new(lib.clone(), Some(name), None);
        let jars = lib
            .files()?
            .into_iter()
            .filter(|name| name.ends_with(".jar") && !name.starts_with('.'));
        Ok(jars.map(root).collect())
    }

    fn open(&self) -> Result<&Folder> {
        match &self.jar {
            Some((name, opened)) => get_or_try_init(opened, || self.folder.archive(name)),
            None => Ok(&self.folder),
        }
    }

    fn find_beans(&self) -> Result<HashMap<String, Bean>> {
        let folder = self.open()?;
        let mut warnings = self.warnings.borrow_mut();
        let mut found = beans::in_classes(folder, &mut warnings)?;
        let configuration = self.configuration.as_ref().unwrap_or(folder);
        found.extend(beans::in_xml(configuration, self.jar.is_some(), &mut warnings)?);
        Ok(found.into_iter().map(|bean| (bean.name.clone(), bean)).collect())
    }

    fn find_subtypes(&self) -> Result<HashMap<String, Vec<String>>> {
        let folder = self.open()?;
        let mut subtypes = HashMap::<_, Vec<_>>::new();
        for file in folder.files()? {
            let Some(name) = file.strip_suffix(".class") else { continue };
            match class_file::supertypes(&folder.read(&file)?.unwrap_or_default()) {
                Ok(supertypes) => {
                    // The JDK's types are skipped, because they do not help to identify a bean's
                    // class.
                    for supertype in
                        supertypes.into_iter().filter(|name| !name.starts_with("java/"))
                    {
                        subtypes.entry(supertype).or_default().push(name.to_owned());
                    }
                }
                Err(error) => {
                    let location = folder.location(&file);
                    let warning = format!("{location} was not searched for access rules: {error}");
                    self.warnings.borrow_mut().push(warning);
                }
            }
        }
        Ok(subtypes)
    }
}

fn get_or_try_init<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}
