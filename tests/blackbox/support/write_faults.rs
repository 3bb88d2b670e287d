//! Triggers that record each write to Axle's tables, and make a chosen one fail.

use super::Site;

/// One row that a use case writes.
#[derive(Clone, Debug)]
pub struct Write {
    /// The statement and the table, as in `DELETE axle_api_keys`.
    pub statement: String,
    /// How many rows the same statement has written before this one.
    pub earlier_rows: usize,
}

impl Write {
    pub fn first(statement: &str) -> Self {
        Self { statement: statement.to_owned(), earlier_rows: 0 }
    }
}

impl Site {
    /// Adds the triggers to a database that has been migrated.
    pub async fn add_write_triggers(&self) {
        let mut script = String::from(
            "CREATE TABLE test_writes (statement TEXT);
             CREATE TABLE test_failure (statement TEXT, earlier_rows BIGINT);",
        );
        let tables = if self.postgres.is_some() {
            script += &postgres_function();
            "SELECT tablename::text FROM pg_tables WHERE tablename LIKE 'axle%'"
        } else {
            "SELECT name FROM sqlite_schema WHERE type = 'table' AND name LIKE 'axle%'"
        };
        for table in self.pooled_sql(tables).await {
            for verb in ["INSERT", "UPDATE", "DELETE"] {
                script += &format!("CREATE TRIGGER {verb}_{table} AFTER {verb} ON {table} ");
                script += &if self.postgres.is_some() {
                    "FOR EACH ROW EXECUTE FUNCTION test_write();".to_owned()
                } else {
                    sqlite_trigger_body(&format!("'{verb} {table}'"))
                };
            }
        }
        self.pooled_sql(&script).await;
    }

    /// Makes this write fail, and every later one by the same statement. With `None`, no write
    /// fails. Either way, the record of writes starts afresh.
    pub async fn fail_write(&self, write: Option<&Write>) {
        let mut script = String::from("DELETE FROM test_writes; DELETE FROM test_failure;");
        if let Some(Write { statement, earlier_rows }) = write {
            script += &format!("INSERT INTO test_failure VALUES ('{statement}', {earlier_rows});");
        }
        self.pooled_sql(&script).await;
    }

    /// Returns the writes that were committed since the last call of `fail_write`.
    pub async fn recorded_writes(&self) -> Vec<Write> {
        let mut writes: Vec<Write> = Vec::new();
        for statement in self.pooled_sql("SELECT statement FROM test_writes").await {
            let earlier_rows = writes.iter().filter(|write| write.statement == statement).count();
            writes.push(Write { statement, earlier_rows });
        }
        writes
    }
}

/// Returns the condition under which a write fails. `statement` is an SQL expression.
fn must_fail(statement: &str) -> String {
    format!(
        "EXISTS (SELECT 1 FROM test_failure WHERE statement = {statement} AND earlier_rows <=
                 (SELECT COUNT(*) FROM test_writes WHERE statement = {statement}))"
    )
}

fn sqlite_trigger_body(statement: &str) -> String {
    format!(
        "BEGIN
           SELECT RAISE(ABORT, 'injected failure') WHERE {};
           INSERT INTO test_writes VALUES ({statement});
         END;",
        must_fail(statement)
    )
}

fn postgres_function() -> String {
    let statement = "TG_OP || ' ' || TG_TABLE_NAME";
    format!(
        "CREATE FUNCTION test_write() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           IF {} THEN RAISE 'injected failure'; END IF;
           INSERT INTO test_writes VALUES ({statement});
           RETURN NULL;
         END $$;",
        must_fail(statement)
    )
}
