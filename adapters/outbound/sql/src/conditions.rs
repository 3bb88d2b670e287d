//! Builds a `WHERE` clause from only the conditions that a search has. A condition that is switched
//! off by a parameter would cost time for each row, and would mislead the query planner.

use sqlx::{AssertSqlSafe, query};

use crate::database::Query;

#[derive(Default)]
pub(crate) struct Conditions {
    clauses: Vec<String>,
    values: Vec<Parameter>,
}

enum Parameter {
    Number(i64),
    Text(String),
}

impl Conditions {
    /// Adds a condition in which each `?` stands for the number.
    pub(crate) fn number(&mut self, clause: &'static str, value: impl Into<i64>) {
        self.add(clause, Parameter::Number(value.into()));
    }

    /// Adds a condition in which each `?` stands for the text.
    pub(crate) fn text(&mut self, clause: &'static str, value: impl Into<String>) {
        self.add(clause, Parameter::Text(value.into()));
    }

    /// Returns a query with its values bound. `sql` receives the conditions, joined by `AND`.
    pub(crate) fn query(self, sql: impl FnOnce(&str) -> String) -> Query<'static> {
        let clause =
            if self.clauses.is_empty() { "1 = 1".to_owned() } else { self.clauses.join(" AND ") };
        // The best plan depends on the values, so PostgreSQL must not keep one.
        let unbound = query(AssertSqlSafe(sql(&clause))).persistent(false);
        self.values.into_iter().fold(unbound, |query, value| match value {
            Parameter::Number(number) => query.bind(number),
            Parameter::Text(text) => query.bind(text),
        })
    }

    fn add(&mut self, clause: &'static str, value: Parameter) {
        self.values.push(value);
        self.clauses.push(clause.replace('?', &format!("${}", self.values.len())));
    }
}

/// Returns a pattern for `LIKE … ESCAPE '!'` that matches any value containing `text`.
pub(crate) fn contains_pattern(text: &str) -> String {
    format!("%{}%", text.replace('!', "!!").replace('%', "!%").replace('_', "!_"))
}
