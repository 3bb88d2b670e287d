CREATE TABLE notes (
    id         TEXT PRIMARY KEY,
    owner      TEXT NOT NULL,
    text       TEXT NOT NULL,
    written_at BIGINT NOT NULL
);
CREATE INDEX notes_by_owner ON notes (owner, written_at);
