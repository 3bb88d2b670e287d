//! A service with a table. A note belongs to its writer, and administrators may only count notes.

use std::sync::Arc;

use axle::poem_openapi::{self, Object};
use axle::ports::Clock;
use axle::sqlx::{self, AnyPool};
use axle::uuid::Uuid;
use axle::{Call, Fault, Migrations, Operation, Resources, Service};

const MAX_CHARS: usize = 10_000;
const PAGE: i64 = 100;

pub(crate) struct Notebook {
    database: AnyPool,
    clock: Arc<dyn Clock>,
}

#[derive(Object)]
struct Draft {
    text: String,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Note {
    id: String,
    text: String,
    /// Milliseconds since 1970
    written_at: i64,
}

#[derive(Object)]
struct Page {
    /// How many of the newest notes to skip
    offset: Option<u32>,
}

pub(crate) fn migrations() -> Migrations {
    Migrations::new("notes").step(include_str!("0001_notes.sql"))
}

pub(crate) fn service(resources: &Resources) -> Service<Notebook> {
    let notebook = Notebook { database: resources.database(), clock: resources.clock() };
    Service::with_state("notes", notebook)
        .description("Private notes.")
        .operation(Operation::new("doAdd", add).summary("Write a note"))
        .operation(Operation::new("doList", list).summary("Read your notes, 100 at a time"))
        .operation(Operation::new("doDelete", delete).summary("Delete one of your notes"))
        .operation(
            Operation::new("doCount", count).summary("Count all notes").roles(["ROLE_ADMIN"]),
        )
}

async fn add(call: Call<Notebook>, Draft { text }: Draft) -> Result<Note, Fault> {
    // PostgreSQL cannot store a NUL in text.
    if text.trim().is_empty() || text.chars().count() > MAX_CHARS || text.contains('\0') {
        return Err(Fault::new(422, format!("a note has 1 to {MAX_CHARS} characters, and no NUL")));
    }
    let Notebook { database, clock } = call.state();
    let note = Note { id: Uuid::new_v4().to_string(), text, written_at: clock.now().millis() };
    sqlx::query("INSERT INTO notes (id, owner, text, written_at) VALUES ($1, $2, $3, $4)")
        .bind(&note.id)
        .bind(call.account_id().to_string())
        .bind(&note.text)
        .bind(note.written_at)
        .execute(database)
        .await?;
    Ok(note)
}

async fn list(call: Call<Notebook>, page: Page) -> Result<Vec<Note>, Fault> {
    let rows: Vec<(String, String, i64)> = sqlx::query_as(
        "SELECT id, text, written_at FROM notes WHERE owner = $1
         ORDER BY written_at DESC, id LIMIT $2 OFFSET $3",
    )
    .bind(call.account_id().to_string())
    .bind(PAGE)
    .bind(i64::from(page.offset.unwrap_or(0)))
    .fetch_all(&call.state().database)
    .await?;
    Ok(rows.into_iter().map(|(id, text, written_at)| Note { id, text, written_at }).collect())
}

/// This operation returns nothing, so it is in-only and answers 202.
async fn delete(call: Call<Notebook>, id: Uuid) -> Result<(), Fault> {
    let deleted = sqlx::query("DELETE FROM notes WHERE id = $1 AND owner = $2")
        .bind(id.to_string())
        .bind(call.account_id().to_string())
        .execute(&call.state().database)
        .await?;
    match deleted.rows_affected() {
        // Someone else's note gets the same answer, which keeps its existence private.
        0 => Err(Fault::new(404, "you have no such note")),
        _ => Ok(()),
    }
}

async fn count(call: Call<Notebook>) -> Result<i64, Fault> {
    Ok(sqlx::query_scalar("SELECT COUNT(*) FROM notes").fetch_one(&call.state().database).await?)
}
