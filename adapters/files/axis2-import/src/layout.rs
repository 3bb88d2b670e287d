//! Finds the services' packages in what is imported, and the places where their classes may be.

use std::path::Path;
use std::rc::Rc;

use axle_xml::Element;

use crate::archive::Folder;
use crate::class_path::{ClassPath, Root};
use crate::repository::Repository;
use crate::{ReadError, Result};

pub(crate) const NO_SERVICES: &str = "it holds no service: there is no META-INF/services.xml in it \
    or below its WEB-INF/services or services; \
    if the build also leaves a folder named like the WAR, import that";

const SERVICES_XML: &str = "META-INF/services.xml";

pub(crate) struct Layout {
    pub(crate) repository: Option<Repository>,
    pub(crate) packages: Vec<Package>,
    pub(crate) warnings: Vec<String>,
}

/// An AAR, packed or not.
pub(crate) struct Package {
    /// The archive's name, which is the default for a service that declares no name.
    pub(crate) name: String,
    /// The subfolder of `services` that holds the package. Axis2 prefixes the services' names with
    /// it.
    pub(crate) hierarchy: String,
    /// The location of its `services.xml`, for use in messages.
    pub(crate) location: String,
    pub(crate) folder: Folder,
    pub(crate) services_xml: Element,
    pub(crate) classes: ClassPath,
}

pub(crate) fn find(file: &Path) -> Result<Layout> {
    let root = Folder::open(file)?;
    let path = file.canonicalize().map_err(|error| ReadError::at(file.display(), error))?;
    let is_package = services_xml(&root)?.is_some();
    // An AAR inside a WAR is read together with the WAR, because the AARs in Axis2's user guide
    // hold no classes.
    let repository = if is_package {
        Repository::around(&path)?
    } else {
        Some(Repository::within(&root, &path)?)
    };

    let mut shared = Vec::new();
    let mut warnings = Vec::new();
    if let Some(Repository { folder, axis2_xml, is_in_war }) = &repository {
        shared = vec![Root::classes(folder.folder("classes"), Some(folder.clone()))];
        shared.extend(Root::jars(&folder.folder("lib"))?);
        if axis2_xml.is_none() && !is_in_war {
            warnings.push(
                "no axis2.xml was found, so the modules that it engages were not checked; \
                 copy it to conf/axis2.xml in the repository"
                    .to_owned(),
            );
        }
        if folder.folder("lib").files()?.iter().any(|name| name.starts_with("spring-security-web"))
        {
            warnings.push(
                "Spring Security's rules for URLs are code, and were not read; \
                 repeat them as `roles` in the descriptors"
                    .to_owned(),
            );
        }
    }
    let packages = match &repository {
        Some(repository) if !is_package => {
            packages(&repository.folder.folder("services"), &shared)?
        }
        _ => {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            Vec::from_iter(package(&root, &name, &shared)?)
        }
    };
    Ok(Layout { repository, packages, warnings })
}

fn packages(services: &Folder, shared: &[Rc<Root>]) -> Result<Vec<Package>> {
    let files = services.files()?;
    let unpacked: Vec<_> = files.iter().filter_map(|file| unpacked_package(file)).collect();
    let is_packed = |file: &&String| {
        let is_inside = |folder: &&str| file.starts_with(&format!("{folder}/"));
        // macOS leaves files named `._NAME` beside the real ones.
        let is_hidden = file.starts_with('.') || file.contains("/.");
        file.ends_with(".aar") && !is_hidden && !unpacked.iter().any(is_inside)
    };
    let mut packages = Vec::new();
    for name in files.iter().filter(is_packed) {
        let found = package(&services.archive(name)?, name, shared)?;
        packages.push(found.ok_or_else(|| {
            ReadError::at(services.location(name), "it has no META-INF/services.xml")
        })?);
    }
    for name in unpacked {
        packages.extend(package(&services.folder(name), name, shared)?);
    }
    Ok(packages)
}

fn unpacked_package(file: &str) -> Option<&str> {
    let (folder, rest) = file.split_at_checked(file.len().checked_sub(SERVICES_XML.len())?)?;
    folder.strip_suffix('/').filter(|_| rest.eq_ignore_ascii_case(SERVICES_XML))
}

/// Reads a package, or returns `None` if the folder has no `services.xml`.
fn package(folder: &Folder, path: &str, shared: &[Rc<Root>]) -> Result<Option<Package>> {
    let Some(services_xml) = services_xml(folder)? else { return Ok(None) };
    let (hierarchy, file_name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
    let name =
        file_name.strip_suffix(".aar").or(file_name.strip_suffix(".jar")).unwrap_or(file_name);
    let mut roots = vec![Root::classes(folder.clone(), None)];
    roots.extend(Root::jars(&folder.folder("lib"))?);
    roots.extend_from_slice(shared);
    Ok(Some(Package {
        name: name.to_owned(),
        hierarchy: hierarchy.to_owned(),
        location: folder.location(SERVICES_XML),
        folder: folder.clone(),
        services_xml,
        classes: ClassPath::new(roots),
    }))
}

/// Reads a package's `services.xml`. Like Axis2, it ignores the case of the name.
fn services_xml(package: &Folder) -> Result<Option<Element>> {
    for folder in ["META-INF", "meta-inf", "Meta-Inf"].map(|name| package.folder(name)) {
        if let Some(name) =
            folder.files()?.iter().find(|name| name.eq_ignore_ascii_case("services.xml"))
        {
            return folder.read_xml(name);
        }
    }
    Ok(None)
}
