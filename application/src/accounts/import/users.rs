//! Groups the rows of an import into users, and collects every problem with them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use axle_domain::ports::CodeScheme;
use axle_domain::{AuthorityRow, AuthorityTable, BadRow, Email, ImportRow, Roles, Token, UserKey};

use super::error::{Problem, RejectedRow, Remedy};
use super::passwords::{ImportedPassword, PasswordReader};
use super::roles::RoleMapper;

const MAX_ID_BYTES: usize = 255;

pub(super) struct Users<'a> {
    passwords: &'a PasswordReader<'a>,
    codes: &'a dyn CodeScheme,
    roles: &'a mut RoleMapper,
    users: Vec<User>,
    by_name: HashMap<Email, usize>,
    bad: Vec<RejectedRow>,
}

pub(super) struct User {
    pub(super) line: u64,
    pub(super) name: Email,
    pub(super) id: Option<String>,
    pub(super) password: ImportedPassword,
    pub(super) totp_secret: Option<Token>,
    pub(super) roles: Roles,
    pub(super) has_authority: bool,
    pub(super) enabled: bool,
    user_name: Option<String>,
    fingerprint: Option<u64>,
}

impl<'a> Users<'a> {
    pub(super) fn new(
        passwords: &'a PasswordReader<'a>,
        codes: &'a dyn CodeScheme,
        roles: &'a mut RoleMapper,
    ) -> Self {
        Self {
            passwords,
            codes,
            roles,
            users: Vec::new(),
            by_name: HashMap::new(),
            bad: Vec::new(),
        }
    }

    /// Records a row that could not be read at all.
    pub(super) fn reject(&mut self, row: BadRow) {
        self.bad.push(row.into());
    }

    /// Adds a row. A user with a problem is kept too, so that later rows are checked against it.
    pub(super) fn add(&mut self, row: ImportRow) {
        let line = row.line;
        let mut problems = Vec::new();
        let password = self.passwords.read(&row).unwrap_or_else(|problem| {
            problems.push(problem);
            ImportedPassword::unset()
        });
        let enabled = row.enabled.unwrap_or_else(|causes| {
            problems.extend(causes.into_iter().map(Problem::new));
            false
        });
        let totp_secret = row.totp_secret.as_ref().and_then(|secret| self.codes.adopt(secret));
        if row.totp_secret.is_some() && totp_secret.is_none() {
            let cause = "a TOTP secret must be at least 16 characters of base32";
            problems.push(Problem::with_remedy(cause, Remedy::IgnoreTotpColumn));
        }
        if let Some(id) = &row.id
            && (id.len() > MAX_ID_BYTES || id.contains(char::is_control))
        {
            let cause = format!("an id must be text of at most {MAX_ID_BYTES} bytes");
            problems.push(Problem::with_remedy(cause, Remedy::IgnoreIdColumn));
        }

        match Email::parse_name(&row.name) {
            Ok(name) => {
                let index = self.find_or_insert(User {
                    line,
                    name,
                    id: row.id,
                    password,
                    totp_secret,
                    roles: Roles::default(),
                    has_authority: false,
                    enabled,
                    user_name: row.user_name,
                    fingerprint: row.fingerprint,
                });
                problems.extend(self.grant_to(index, &row.authorities));
            }
            Err(error) => {
                problems.push(Problem::with_remedy(error, Remedy::ChooseNameColumn));
                // The roles are still checked, so that one run reports every problem.
                problems.extend(self.roles.grant(&row.authorities, &mut Roles::default()));
            }
        }
        self.bad.extend(problems.into_iter().map(|problem| problem.at(line)));
    }

    /// Grants the roles in a separate table of authorities. Spring refuses a user who has no
    /// authority, so such a user is imported as disabled.
    pub(super) fn grant(&mut self, table: AuthorityTable) {
        // A table without ids may be keyed by its names, under a header such as `user_id`.
        let by_id = table.key == UserKey::Id && self.users.iter().any(|user| user.id.is_some());
        let normalize = |key: &str| if by_id { key.to_owned() } else { Email::fold(key) };
        let mut users_by_key = HashMap::<_, Vec<usize>>::with_capacity(self.users.len());
        for (index, user) in self.users.iter().enumerate() {
            let key = match (table.key, &user.user_name) {
                _ if by_id => user.id.as_deref(),
                (UserKey::UserName, Some(name)) => Some(name.as_str()),
                _ => Some(user.name.as_str()),
            };
            if let Some(key) = key {
                users_by_key.entry(normalize(key)).or_default().push(index);
            }
        }

        let all_users_were_read = self.bad.is_empty();
        let mut rejected = Vec::new();
        for row in table.rows {
            let AuthorityRow { line, user, authorities } = match row {
                Ok(row) => row,
                Err(unreadable) => {
                    rejected.push(RejectedRow::from(unreadable));
                    continue;
                }
            };
            let problems = match users_by_key.get(&normalize(&user)).map(Vec::as_slice) {
                Some(&[index]) => self.grant_to(index, &authorities),
                Some(_) => {
                    vec![Problem::new("several users have this name; export the roles by id")]
                }
                None if all_users_were_read => {
                    vec![Problem::new(
                        "the user table has no such user; export both tables together",
                    )]
                }
                // The user may be on a row that has been rejected already.
                None => Vec::new(),
            };
            rejected.extend(problems.into_iter().map(|problem| problem.at(line)));
        }
        for mut rejected in rejected {
            rejected.row.is_of_authorities = true;
            self.bad.push(rejected);
        }
        for user in &mut self.users {
            user.enabled &= user.has_authority;
        }
    }

    /// Returns the users, sorted by name, and the rejected rows.
    pub(super) fn finish(mut self) -> (Vec<User>, Vec<RejectedRow>) {
        let mut first_lines = HashMap::new();
        for user in &self.users {
            let Some(id) = &user.id else { continue };
            match first_lines.entry(id) {
                Entry::Vacant(entry) => {
                    entry.insert(user.line);
                }
                Entry::Occupied(first) => {
                    let problem =
                        Problem::with_remedy("two users have one id", Remedy::ChooseIdColumn);
                    self.bad.push(problem.at(user.line).conflicting_with(*first.get()));
                }
            }
        }
        self.users.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        (self.users, self.bad)
    }

    /// Returns the index of the user with this name. A name may appear on several rows only if
    /// they differ in nothing but their roles.
    fn find_or_insert(&mut self, user: User) -> usize {
        let index = *self.by_name.entry(user.name.clone()).or_insert(self.users.len());
        match self.users.get(index) {
            None => self.users.push(user),
            Some(first) if user.fingerprint.is_some() && first.fingerprint == user.fingerprint => {}
            Some(first) => {
                let cause = "the name is repeated, and not just with another role";
                let problem = Problem::with_remedy(cause, Remedy::IgnoreDifferingColumns);
                self.bad.push(problem.at(user.line).conflicting_with(first.line));
            }
        }
        index
    }

    fn grant_to(&mut self, index: usize, authorities: &[String]) -> Vec<Problem> {
        let user = &mut self.users[index];
        user.has_authority |= !authorities.is_empty();
        self.roles.grant(authorities, &mut user.roles)
    }
}
