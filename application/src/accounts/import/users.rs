//! Gathers the rows of an import into users, and finds every fault in them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use axle_domain::{AuthorityTable, BadRow, Email, ImportRow, Roles, UserKey};

use super::ImportOptions;
use super::passwords::{ImportedPassword, PasswordReader};
use super::roles::RoleMapper;

const MAX_ID_BYTES: usize = 255;

pub(super) struct Users<'a> {
    passwords: PasswordReader<'a>,
    roles: RoleMapper,
    users: Vec<User>,
    by_name: HashMap<Email, usize>,
    bad: Vec<BadRow>,
}

pub(super) struct User {
    pub(super) line: u64,
    pub(super) name: Email,
    pub(super) id: Option<String>,
    pub(super) password: ImportedPassword,
    pub(super) roles: Roles,
    pub(super) has_authority: bool,
    pub(super) enabled: bool,
    user_name: Option<String>,
    fingerprint: Option<u64>,
}

impl<'a> Users<'a> {
    pub(super) fn new(passwords: PasswordReader<'a>, options: &ImportOptions) -> Self {
        let roles = RoleMapper::new(options.prefix_roles);
        Self { passwords, roles, users: Vec::new(), by_name: HashMap::new(), bad: Vec::new() }
    }

    /// A user with a fault is kept too, so that later rows are checked against it.
    pub(super) fn add(&mut self, row: Result<ImportRow, BadRow>) {
        let ImportRow {
            line,
            name,
            user_name,
            id,
            stored_password,
            authorities,
            enabled,
            fingerprint,
        } = match row {
            Ok(row) => row,
            Err(fault) => return self.bad.push(fault),
        };
        let mut causes = enabled.clone().err().unwrap_or_default();
        let password = self.passwords.read(stored_password).unwrap_or_else(|cause| {
            causes.push(cause);
            ImportedPassword::unset()
        });
        if id.as_ref().is_some_and(|id| id.len() > MAX_ID_BYTES || id.contains(char::is_control)) {
            causes.push(format!("an id must be text of at most {MAX_ID_BYTES} bytes; --ignore-column leaves the ids out"));
        }

        let mut discarded_roles = Roles::default();
        let roles = match Email::parse_name(&name) {
            Err(error) => {
                causes.push(format!(
                    "{error}; --column name=HEADER takes the names from another column"
                ));
                &mut discarded_roles
            }
            Ok(name) => {
                let at = *self.by_name.entry(name.clone()).or_insert(self.users.len());
                match self.users.get(at) {
                    Some(first) if fingerprint.is_some() && first.fingerprint == fingerprint => {}
                    Some(first) => self.bad.push(BadRow {
                        other_line: Some(first.line),
                        ..BadRow::new(line, "the name is repeated, and not just with another role; remove a row, or --ignore-column what differs")
                    }),
                    None => self.users.push(User {
                        line,
                        name,
                        id,
                        password,
                        roles: Roles::default(),
                        has_authority: false,
                        enabled: enabled == Ok(true),
                        user_name,
                        fingerprint,
                    }),
                }
                self.users[at].has_authority |= !authorities.is_empty();
                &mut self.users[at].roles
            }
        };
        causes.extend(self.roles.grant(&authorities, roles));
        self.bad.extend(causes.into_iter().map(|cause| BadRow::new(line, cause)));
    }

    /// Spring refuses a user who has no authority, so one who is left without is disabled.
    pub(super) fn grant(&mut self, table: AuthorityTable) {
        // A table without ids may be keyed by its names, under a header such as `user_id`.
        let by_id = table.key == UserKey::Id && self.users.iter().any(|user| user.id.is_some());
        let fold = |key: &str| if by_id { key.to_owned() } else { Email::fold(key) };
        let mut owners = HashMap::with_capacity(self.users.len());
        for (at, user) in self.users.iter().enumerate() {
            let key = match (table.key, &user.user_name) {
                _ if by_id => user.id.as_deref(),
                (UserKey::UserName, Some(name)) => Some(name.as_str()),
                _ => Some(user.name.as_str()),
            };
            if let Some(key) = key {
                owners.entry(fold(key)).and_modify(|owner| *owner = None).or_insert(Some(at));
            }
        }
        let all_users_were_read = self.bad.is_empty();
        for row in table.rows {
            let faults = row.map_or_else(
                |fault| vec![fault],
                |row| {
                    let causes = match owners.get(&fold(&row.user)) {
                        Some(&Some(at)) => {
                            self.users[at].has_authority |= !row.authorities.is_empty();
                            self.roles.grant(&row.authorities, &mut self.users[at].roles)
                        }
                        Some(None) => {
                            vec!["several users go by this name; export the roles by id".to_owned()]
                        }
                        None if all_users_were_read => vec![
                            "the user table has no such user; export both tables alike".to_owned(),
                        ],
                        None => Vec::new(),
                    };
                    causes.into_iter().map(|cause| BadRow::new(row.line, cause)).collect()
                },
            );
            self.bad.extend(faults.into_iter().map(|it| BadRow { is_of_authorities: true, ..it }));
        }
        self.users.iter_mut().for_each(|user| user.enabled &= user.has_authority);
    }

    /// The users come in the order of their names.
    pub(super) fn finish(mut self) -> (Vec<User>, Vec<BadRow>) {
        let mut lines = HashMap::new();
        for (id, line) in self.users.iter().filter_map(|it| Some((it.id.as_ref()?, it.line))) {
            match lines.entry(id) {
                Entry::Vacant(place) => drop(place.insert(line)),
                Entry::Occupied(first) => self.bad.push(BadRow {
                    other_line: Some(*first.get()),
                    ..BadRow::new(
                        line,
                        "two users have one id; use --column id=HEADER or --ignore-column",
                    )
                }),
            }
        }
        self.users.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        (self.users, self.bad)
    }
}
