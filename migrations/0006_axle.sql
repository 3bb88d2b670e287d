-- The password links that have not been used. An account has at most one.
CREATE TABLE axle_password_links (
    account_id TEXT PRIMARY KEY,
    digest     TEXT NOT NULL UNIQUE,
    expires_at BIGINT NOT NULL
);
