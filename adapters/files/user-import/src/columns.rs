//! Decides which column of a user table feeds which field.

use std::str::FromStr;

use crate::TableError;
use crate::header::{EMAILS, Header, IDS, NAMES, PASSWORDS, ROLES, USER_NAMES};
use crate::status::Status;

/// What a column can feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Name,
    Password,
    Enabled,
    Roles,
    Id,
}

/// What the operator says about the headers.
#[derive(Default)]
pub struct Mapping {
    pub columns: Vec<(Field, String)>,
    pub ignored: Vec<String>,
}

pub(crate) struct Columns {
    pub(crate) headers: Vec<Header>,
    pub(crate) name: usize,
    pub(crate) user_name: Option<usize>,
    pub(crate) password: usize,
    pub(crate) roles: Option<usize>,
    pub(crate) id: Option<usize>,
    pub(crate) statuses: Vec<(usize, Status)>,
    /// Where a join's rows for one user must agree.
    pub(crate) compared: Vec<usize>,
    unused: Vec<usize>,
}

/// The columns that have not been given a purpose yet.
struct Choice<'a> {
    headers: &'a [Header],
    mapping: &'a Mapping,
    free: Vec<usize>,
}

impl Columns {
    /// Whether a row is the header, and not a title above it.
    pub(crate) fn is_header(headers: &[Header], mapping: &Mapping) -> bool {
        let has = |field, usual: &[&str]| {
            let mapped = mapping
                .columns
                .iter()
                .filter(|it| it.0 == field)
                .map(|it| Header::new(&it.1).plain);
            let mapped: Vec<_> = mapped.collect();
            headers.iter().any(|it| it.is_among(usual) || mapped.contains(&it.plain))
        };
        has(Field::Password, PASSWORDS)
            && (has(Field::Name, &NAMES.concat()) || has(Field::Id, IDS))
    }

    pub(crate) fn choose(headers: Vec<Header>, mapping: &Mapping) -> Result<Self, TableError> {
        let mut choice = Choice { headers: &headers, mapping, free: (0..headers.len()).collect() };
        let ignored = choice.set_aside()?;
        let missing = |field: Field| TableError::NoColumn(field.as_str());
        let mut name = None;
        for usual in NAMES {
            name = name.map_or_else(
                || choice.take(Field::Name, |it| it.is_among(usual)),
                |at| Ok(Some(at)),
            )?;
        }
        let name = name.ok_or(missing(Field::Name))?;
        let password = choice
            .take(Field::Password, |it| it.is_among(PASSWORDS))?
            .ok_or(missing(Field::Password))?;
        let roles = choice.take(Field::Roles, |it| it.is_among(ROLES))?;
        let id = choice.take(Field::Id, |it| it.is_among(IDS))?;
        let enabled = choice.take(Field::Enabled, |it| it.status() == Some(Status::Enabled))?;

        // A header that says `locked` keeps its sense, even where it is mapped to `enabled`.
        let mut statuses =
            Vec::from_iter(enabled.map(|at| (at, headers[at].status().unwrap_or(Status::Enabled))));
        statuses.extend(choice.free.iter().filter_map(|&at| Some((at, headers[at].status()?))));
        choice.free.retain(|&at| headers[at].status().is_none());
        let unsure: Vec<_> =
            choice.free.iter().copied().filter(|&at| headers[at].hints_at_status()).collect();
        if !unsure.is_empty() {
            return Err(TableError::UnsureStatus(choice.listed(&unsure)));
        }

        let user_name = choice.free.iter().copied().find(|&at| headers[at].is_among(USER_NAMES));
        let varies = |at: &usize| {
            ignored.contains(at)
                || roles == Some(*at)
                || (choice.free.contains(at) && headers[*at].hints_at_roles())
        };
        let compared = (0..headers.len()).filter(|at| !varies(at)).collect();
        let mut unused = [choice.free, ignored].concat();
        unused.sort_unstable();
        Ok(Self { headers, name, user_name, password, roles, id, statuses, compared, unused })
    }

    /// Each field, and in words what feeds it.
    pub(crate) fn sources(&self) -> Vec<(&'static str, String)> {
        let text = |at: usize| self.headers[at].text.clone();
        let name = match self.user_name.filter(|_| self.headers[self.name].is_among(EMAILS)) {
            Some(other) => format!(
                "{}, which wins over {1}; --column name={1} changes that",
                text(self.name),
                text(other)
            ),
            None => text(self.name),
        };
        let statuses: Vec<_> = self.statuses.iter().map(|&(at, it)| text(at) + it.rule()).collect();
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
        self.unused.iter().map(|&at| &self.headers[at]).filter(|header| !header.text.is_empty())
    }
}

impl Choice<'_> {
    /// Takes the columns that the operator has named out of the running. Returns the ignored ones.
    fn set_aside(&mut self) -> Result<Vec<usize>, TableError> {
        let mut ignored = Vec::new();
        for header in &self.mapping.ignored {
            ignored.extend(self.called(header)?);
        }
        let mut named = ignored.clone();
        for (_, header) in &self.mapping.columns {
            named.extend(self.called(header)?);
        }
        self.free.retain(|at| !named.contains(at));
        Ok(ignored)
    }

    fn take(
        &mut self,
        field: Field,
        is_usual: impl Fn(&Header) -> bool,
    ) -> Result<Option<usize>, TableError> {
        let mut found = Vec::new();
        for (_, header) in self.mapping.columns.iter().filter(|it| it.0 == field) {
            found.extend(self.called(header)?);
        }
        if found.is_empty() {
            found.extend(self.free.iter().filter(|&&at| is_usual(&self.headers[at])));
        }
        self.free.retain(|at| !found.contains(at));
        match found[..] {
            [] => Ok(None),
            [at] => Ok(Some(at)),
            [a, b, ..] if self.headers[a].plain == self.headers[b].plain => {
                Err(TableError::RepeatedColumn(self.headers[a].text.clone(), field.as_str()))
            }
            _ => Err(TableError::Ambiguous(self.listed(&found), field.as_str())),
        }
    }

    /// The columns with exactly this header, or else with it in any spelling.
    fn called(&self, header: &str) -> Result<Vec<usize>, TableError> {
        let wanted = Header::new(header);
        let all = |is_it: &dyn Fn(&Header) -> bool| {
            Vec::from_iter((0..self.headers.len()).filter(|&at| is_it(&self.headers[at])))
        };
        let found = [all(&|it| it.text == wanted.text), all(&|it| it.plain == wanted.plain)];
        found.into_iter().find(|it| !it.is_empty()).ok_or(TableError::NoSuchHeader(wanted.text))
    }

    fn listed(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&at| format!("`{}`", self.headers[at].text)))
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
