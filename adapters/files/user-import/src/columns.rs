//! Decides which column of a user table supplies which field.

use std::str::FromStr;

use crate::TableError;
use crate::header::{EMAILS, Header, IDS, NAMES, PASSWORDS, ROLES, USER_NAMES};
use crate::status::Status;

/// A field of an account that a column can supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Name,
    Password,
    Enabled,
    Roles,
    Id,
}

/// The operator's choices from `--column` and `--ignore-column`.
#[derive(Default)]
pub struct Mapping {
    pub columns: Vec<(Field, String)>,
    pub ignored: Vec<String>,
}

/// The index of the column that supplies each field.
pub(crate) struct Columns {
    pub(crate) headers: Vec<Header>,
    pub(crate) name: usize,
    pub(crate) user_name: Option<usize>,
    pub(crate) password: usize,
    pub(crate) roles: Option<usize>,
    pub(crate) id: Option<usize>,
    pub(crate) statuses: Vec<(usize, Status)>,
    /// The columns in which all rows for one user must agree, if the table is a join.
    pub(crate) compared: Vec<usize>,
    unused: Vec<usize>,
}

/// Assigns columns to fields, and tracks the ones that are still unassigned.
struct Matcher<'a> {
    headers: &'a [Header],
    mapping: &'a Mapping,
    unassigned: Vec<usize>,
}

impl Mapping {
    /// Returns the headers that the operator has mapped to a field.
    fn headers_for(&self, field: Field) -> impl Iterator<Item = &str> {
        let mapped = self.columns.iter().filter(move |(target, _)| *target == field);
        mapped.map(|(_, header)| header.as_str())
    }
}

impl Columns {
    /// Whether a row is the header, and not a title above it.
    pub(crate) fn is_header(headers: &[Header], mapping: &Mapping) -> bool {
        let has = |field, known_names: &[&str]| {
            let mapped = mapping.headers_for(field).map(|header| Header::new(header).normalized);
            let mapped: Vec<_> = mapped.collect();
            headers
                .iter()
                .any(|header| header.is_among(known_names) || mapped.contains(&header.normalized))
        };
        has(Field::Password, PASSWORDS)
            && (has(Field::Name, &NAMES.concat()) || has(Field::Id, IDS))
    }

    pub(crate) fn choose(headers: Vec<Header>, mapping: &Mapping) -> Result<Self, TableError> {
        let mut matcher =
            Matcher { headers: &headers, mapping, unassigned: (0..headers.len()).collect() };
        let ignored = matcher.reserve_named()?;
        let missing = |field: Field| TableError::NoColumn(field.as_str());
        let mut name = None;
        for known_names in NAMES {
            name = matcher.take(Field::Name, |header| header.is_among(known_names))?;
            if name.is_some() {
                break;
            }
        }
        let name = name.ok_or(missing(Field::Name))?;
        let password = matcher
            .take(Field::Password, |header| header.is_among(PASSWORDS))?
            .ok_or(missing(Field::Password))?;
        let roles = matcher.take(Field::Roles, |header| header.is_among(ROLES))?;
        let id = matcher.take(Field::Id, |header| header.is_among(IDS))?;
        let enabled =
            matcher.take(Field::Enabled, |header| header.status() == Some(Status::Enabled))?;

        // A header such as `locked` keeps its own meaning, even if it is mapped to `enabled`.
        let mut statuses = Vec::from_iter(
            enabled.map(|index| (index, headers[index].status().unwrap_or(Status::Enabled))),
        );
        statuses.extend(
            matcher.unassigned.iter().filter_map(|&index| Some((index, headers[index].status()?))),
        );
        matcher.unassigned.retain(|&index| headers[index].status().is_none());
        let unsure: Vec<_> = matcher
            .unassigned
            .iter()
            .copied()
            .filter(|&index| headers[index].hints_at_status())
            .collect();
        if !unsure.is_empty() {
            return Err(TableError::UnsureStatus(matcher.quoted_headers(&unsure)));
        }

        let user_name =
            matcher.unassigned.iter().copied().find(|&index| headers[index].is_among(USER_NAMES));
        let varies = |index: &usize| {
            ignored.contains(index)
                || roles == Some(*index)
                || (matcher.unassigned.contains(index) && headers[*index].hints_at_roles())
        };
        let compared = (0..headers.len()).filter(|index| !varies(index)).collect();
        let mut unused = [matcher.unassigned, ignored].concat();
        unused.sort_unstable();
        Ok(Self { headers, name, user_name, password, roles, id, statuses, compared, unused })
    }

    /// Returns each field's name, with a description of the column that supplies it.
    pub(crate) fn sources(&self) -> Vec<(&'static str, String)> {
        let text = |index: usize| self.headers[index].text.clone();
        let name = match self.user_name.filter(|_| self.headers[self.name].is_among(EMAILS)) {
            Some(other) => format!(
                "{}, which wins over {1}; --column name={1} changes that",
                text(self.name),
                text(other)
            ),
            None => text(self.name),
        };
        let statuses: Vec<_> =
            self.statuses.iter().map(|&(index, status)| text(index) + status.rule()).collect();
        let sources = [
            (Field::Name, Some(name)),
            (Field::Password, Some(text(self.password))),
            (Field::Enabled, (!statuses.is_empty()).then(|| statuses.join(", "))),
            (Field::Roles, self.roles.map(text)),
            (Field::Id, self.id.map(text)),
        ];
        sources
            .map(|(field, source)| {
                (field.as_str(), source.unwrap_or_else(|| "no column".to_owned()))
            })
            .into()
    }

    pub(crate) fn unused(&self) -> impl Iterator<Item = &Header> {
        self.unused
            .iter()
            .map(|&index| &self.headers[index])
            .filter(|header| !header.text.is_empty())
    }
}

impl Matcher<'_> {
    /// Excludes the columns that the operator has named from automatic matching, and returns the
    /// ignored ones.
    fn reserve_named(&mut self) -> Result<Vec<usize>, TableError> {
        let mut ignored = Vec::new();
        for header in &self.mapping.ignored {
            ignored.extend(self.find_by_header(header)?);
        }
        let mut named = ignored.clone();
        for (_, header) in &self.mapping.columns {
            named.extend(self.find_by_header(header)?);
        }
        self.unassigned.retain(|index| !named.contains(index));
        Ok(ignored)
    }

    /// Assigns a column to a field: the one that the operator mapped, or else an unassigned one
    /// whose header is recognised. Fails if there are several.
    fn take(
        &mut self,
        field: Field,
        is_recognised: impl Fn(&Header) -> bool,
    ) -> Result<Option<usize>, TableError> {
        let mut found = Vec::new();
        for header in self.mapping.headers_for(field) {
            found.extend(self.find_by_header(header)?);
        }
        if found.is_empty() {
            found.extend(
                self.unassigned.iter().filter(|&&index| is_recognised(&self.headers[index])),
            );
        }
        self.unassigned.retain(|index| !found.contains(index));
        match found[..] {
            [] => Ok(None),
            [index] => Ok(Some(index)),
            [first, second, ..]
                if self.headers[first].normalized == self.headers[second].normalized =>
            {
                Err(TableError::RepeatedColumn(self.headers[first].text.clone(), field.as_str()))
            }
            _ => Err(TableError::Ambiguous(self.quoted_headers(&found), field.as_str())),
        }
    }

    /// Returns the columns with exactly this header, or else those that match it apart from case
    /// and punctuation.
    fn find_by_header(&self, header: &str) -> Result<Vec<usize>, TableError> {
        let wanted = Header::new(header);
        let matching = |is_match: &dyn Fn(&Header) -> bool| {
            Vec::from_iter((0..self.headers.len()).filter(|&index| is_match(&self.headers[index])))
        };
        let mut found = matching(&|header| header.text == wanted.text);
        if found.is_empty() {
            found = matching(&|header| header.normalized == wanted.normalized);
        }
        if found.is_empty() {
            return Err(TableError::NoSuchHeader(wanted.text));
        }
        Ok(found)
    }

    fn quoted_headers(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&index| format!("`{}`", self.headers[index].text)))
            .join(" and ")
    }
}

impl Field {
    fn as_str(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Password => "password",
            Self::Enabled => "enabled",
            Self::Roles => "roles",
            Self::Id => "id",
        }
    }
}

impl FromStr for Field {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let fields = [Self::Name, Self::Password, Self::Enabled, Self::Roles, Self::Id];
        let field = fields.into_iter().find(|field| field.as_str().eq_ignore_ascii_case(text));
        field.ok_or("the fields are name, password, enabled, roles and id")
    }
}
