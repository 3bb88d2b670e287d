//! Finds Axis2's repository, which is the folder that holds `services`, and its `axis2.xml`.

use std::path::Path;

use axle_xml::Element;

use crate::Result;
use crate::archive::Folder;

/// A WAR's `WEB-INF`, or the folder that a standalone server deploys from.
pub(crate) struct Repository {
    pub(crate) folder: Folder,
    pub(crate) axis2_xml: Option<Element>,
    pub(crate) is_in_war: bool,
}

impl Repository {
    /// Returns the `WEB-INF` in `root`, or else `root` itself, which was opened from `path`.
    pub(crate) fn within(root: &Folder, path: &Path) -> Result<Self> {
        let web_inf = root.folder("WEB-INF");
        if web_inf.files()?.is_empty() {
            Self::read(root.clone(), path)
        } else {
            Self::read(web_inf, &path.join("WEB-INF"))
        }
    }

    /// Returns the repository that the package at `path` lies in, if there is one.
    pub(crate) fn around(path: &Path) -> Result<Option<Self>> {
        let Some(services) = path.parent() else { return Ok(None) };
        let Some(folder) = services.parent() else { return Ok(None) };
        if !folder.ends_with("WEB-INF") && !services.ends_with("services") {
            return Ok(None);
        }
        let repository = Self::read(Folder::open(folder)?, folder)?;
        // Any project may have a folder named `services`, so that name alone proves nothing.
        Ok((repository.is_in_war || repository.axis2_xml.is_some()).then_some(repository))
    }

    fn read(folder: Folder, path: &Path) -> Result<Self> {
        let is_in_war = path.ends_with("WEB-INF");
        let mut axis2_xml = folder.read_xml("conf/axis2.xml")?;
        if axis2_xml.is_none() && !is_in_war {
            axis2_xml = folder.read_xml("axis2.xml")?;
        }
        // Axis2's binary distribution keeps `conf` beside `repository`.
        if axis2_xml.is_none()
            && path.ends_with("repository")
            && let Some(home) = path.parent()
        {
            axis2_xml = Folder::open(home)?.read_xml("conf/axis2.xml")?;
        }
        Ok(Self { folder, axis2_xml, is_in_war })
    }
}
