//! Decides which column of a user table supplies which field.

use crate::error::quoted;
use crate::header::{EMAILS, Header, IDS, NAMES, PASSWORDS, ROLES, USER_NAMES};
use crate::status::Status;
use crate::{Field, Mapping, TableError, cell};

/// The index of the column that supplies each field.
pub(crate) struct Columns {
    pub(crate) headers: Vec<Header>,
    pub(crate) name: usize,
    pub(crate) user_name: Option<usize>,
    pub(crate) password: usize,
    pub(crate) roles: Option<usize>,
    pub(crate) id: Option<usize>,
    pub(crate) salt: Option<usize>,
    pub(crate) totp: Option<usize>,
    pub(crate) totp_enabled: Option<usize>,
    pub(crate) statuses: Vec<(usize, Status)>,
    /// The columns that supply no field, and that the operator has not ignored either.
    pub(crate) unread: Vec<usize>,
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
        let salt = matcher.take_sole(Field::Salt, |header| header.has_any(&["salt"]))?;
        let totp = matcher.take(Field::Totp, Header::is_totp_secret)?;
        let totp_enabled = matcher.take(Field::TotpEnabled, |_| false)?;
        if totp_enabled.is_some() && totp.is_none() {
            return Err(missing(Field::Totp));
        }
        let statuses = matcher.take_statuses()?;

        let user_name =
            matcher.unassigned.iter().copied().find(|&index| headers[index].is_among(USER_NAMES));
        let varies = |index: &usize| {
            ignored.contains(index)
                || roles == Some(*index)
                || (matcher.unassigned.contains(index) && headers[*index].hints_at_roles())
        };
        let compared = (0..headers.len()).filter(|index| !varies(index)).collect();
        let unread = matcher.unassigned;
        let mut unused = [unread.clone(), ignored].concat();
        unused.sort_unstable();
        Ok(Self {
            headers,
            name,
            user_name,
            password,
            roles,
            id,
            salt,
            totp,
            totp_enabled,
            statuses,
            unread,
            compared,
            unused,
        })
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
            self.statuses.iter().map(|(index, status)| text(*index) + &status.rule()).collect();
        let sources = [
            (Field::Name, Some(name)),
            (Field::Password, Some(text(self.password))),
            (Field::Enabled, (!statuses.is_empty()).then(|| statuses.join(", "))),
            (Field::Roles, self.roles.map(text)),
            (Field::Id, self.id.map(text)),
        ];
        let sources = sources
            .map(|(field, source)| (field, source.unwrap_or_else(|| "no column".to_owned())));
        let rare = [
            (Field::Salt, self.salt),
            (Field::Totp, self.totp),
            (Field::TotpEnabled, self.totp_enabled),
        ];
        let rare = rare.into_iter().filter_map(|(field, index)| Some((field, text(index?))));
        sources.into_iter().chain(rare).map(|(field, source)| (field.as_str(), source)).collect()
    }

    /// Returns the columns in which an empty cell could give a user more access than a value would.
    pub(crate) fn restricting(&self) -> impl Iterator<Item = usize> {
        let statuses = self.statuses.iter().map(|(index, _)| *index);
        statuses.chain(self.totp).chain(self.totp_enabled)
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
        let conditions = self.mapping.enabled_when.iter().map(|(header, _)| header);
        for header in self.mapping.columns.iter().map(|(_, header)| header).chain(conditions) {
            named.extend(self.find_by_header(header)?);
        }
        self.unassigned.retain(|index| !named.contains(index));
        Ok(ignored)
    }

    /// Assigns every column that says whether an account may be used.
    fn take_statuses(&mut self) -> Result<Vec<(usize, Status)>, TableError> {
        let headers = self.headers;
        let enabled =
            self.take(Field::Enabled, |header| header.status() == Some(Status::Enabled))?;
        // A header such as `locked` keeps its own meaning, even if it is mapped to `enabled`.
        let mut statuses = Vec::from_iter(
            enabled.map(|index| (index, headers[index].status().unwrap_or(Status::Enabled))),
        );
        statuses.extend(
            self.unassigned.iter().filter_map(|&index| Some((index, headers[index].status()?))),
        );
        self.unassigned.retain(|&index| headers[index].status().is_none());
        for (index, codes) in self.conditions()? {
            statuses.push((index, Status::OneOf(codes)));
        }
        Ok(statuses)
    }

    /// Returns each column that `--enabled-when` names, with its codes. Fails if a column has two
    /// different conditions, because the operator then means either of them, and both must hold.
    fn conditions(&self) -> Result<Vec<(usize, Vec<String>)>, TableError> {
        let mut conditions = Vec::new();
        for (header, values) in &self.mapping.enabled_when {
            let codes: Vec<_> = values.iter().map(|value| cell::code(value)).collect();
            for index in self.find_by_header(header)? {
                conditions.push((index, codes.clone()));
            }
        }
        for (index, codes) in &conditions {
            let of_column = || conditions.iter().filter(|(other, _)| other == index);
            if of_column().any(|(_, other_codes)| other_codes != codes) {
                let lists: Vec<_> = of_column().map(|(_, codes)| codes.join(",")).collect();
                let merged = format!("{}={}", self.headers[*index].text, lists.join(","));
                return Err(TableError::RepeatedCondition(quoted(&merged)));
            }
        }
        Ok(conditions)
    }

    /// Like [`take`](Self::take), but it recognises a column only if no other is recognised too.
    fn take_sole(
        &mut self,
        field: Field,
        is_recognised: impl Fn(&Header) -> bool,
    ) -> Result<Option<usize>, TableError> {
        let count =
            self.unassigned.iter().filter(|&&index| is_recognised(&self.headers[index])).count();
        self.take(field, |header| count == 1 && is_recognised(header))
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
            [first, second, ..] if self.headers[first].text == self.headers[second].text => {
                Err(TableError::RepeatedColumn(self.headers[first].text.clone()))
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
