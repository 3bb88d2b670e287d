-- Axle's tables on SQLite. The prefix axle_ is reserved for them.
-- Times are milliseconds since 1970, flags are 0 or 1, and digests are SHA-256 in hexadecimal.

CREATE TABLE axle_accounts (
    id            TEXT PRIMARY KEY,
    email         TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    roles         TEXT NOT NULL, -- comma-separated
    enabled       BIGINT NOT NULL,
    created_at    BIGINT NOT NULL,
    generation    BIGINT NOT NULL,
    spared_login  TEXT,
    version       BIGINT NOT NULL
);
CREATE INDEX axle_accounts_with_roles ON axle_accounts (roles) WHERE roles <> 'ROLE_USER';

-- No foreign key leads from one port's table to another's, since either may be replaced.
CREATE TABLE axle_logins (
    id         TEXT PRIMARY KEY,
    account_id TEXT NOT NULL,
    generation BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX axle_logins_by_expiry ON axle_logins (expires_at);

CREATE TABLE axle_refresh_tokens (
    digest     TEXT PRIMARY KEY,
    login_id   TEXT NOT NULL REFERENCES axle_logins (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL,
    used_at    BIGINT
);
CREATE INDEX axle_refresh_tokens_by_login ON axle_refresh_tokens (login_id);
CREATE INDEX axle_refresh_tokens_by_expiry ON axle_refresh_tokens (expires_at);

CREATE TABLE axle_opaque_tokens (
    digest     TEXT PRIMARY KEY,
    login_id   TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX axle_opaque_tokens_by_expiry ON axle_opaque_tokens (expires_at);

-- The latest changes that servers must hear of, numbered without gaps in the order of commit.
CREATE TABLE axle_changes (
    revision   BIGINT PRIMARY KEY,
    account_id TEXT NOT NULL
);

CREATE TABLE axle_keys (
    id         TEXT PRIMARY KEY,
    material   TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    retired_at BIGINT
);

CREATE TABLE axle_failures (
    id       INTEGER PRIMARY KEY,
    email    TEXT NOT NULL,
    network  TEXT NOT NULL,
    familiar BIGINT NOT NULL,
    at       BIGINT NOT NULL
);
CREATE INDEX axle_failures_by_email ON axle_failures (email, at);
CREATE INDEX axle_failures_by_network ON axle_failures (network, at);

CREATE TABLE axle_familiar_networks (
    email   TEXT NOT NULL,
    network TEXT NOT NULL,
    PRIMARY KEY (email, network)
);

CREATE TABLE axle_events (
    id         INTEGER PRIMARY KEY,
    at         BIGINT NOT NULL,
    kind       TEXT NOT NULL,
    noise      BIGINT NOT NULL,
    actor      TEXT NOT NULL,
    address    TEXT,
    request_id TEXT,
    email      TEXT,
    detail     TEXT NOT NULL
);
CREATE INDEX axle_events_by_time ON axle_events (at);
CREATE INDEX axle_events_of_noise ON axle_events (id) WHERE noise = 1;
