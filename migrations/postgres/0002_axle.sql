-- Details of logins and networks, a row to try writes on, the ids of imported accounts,
-- API keys and second factors.

-- The chain's columns are those of RefreshChain in the domain. first_uses is comma-separated.
CREATE TABLE axle_login_details (
    login_id      TEXT PRIMARY KEY,
    account_id    TEXT NOT NULL,
    began_at      BIGINT,
    first_seen_at BIGINT NOT NULL,
    refreshed_at  BIGINT,
    address       TEXT NOT NULL,
    expires_at    BIGINT NOT NULL,
    family        TEXT,
    adopted       TEXT,
    adopted_step  BIGINT NOT NULL,
    next_step     BIGINT NOT NULL,
    first_uses    TEXT NOT NULL,
    version       BIGINT NOT NULL
);
CREATE INDEX axle_login_details_by_account ON axle_login_details (account_id, expires_at);
CREATE INDEX axle_login_details_by_expiry ON axle_login_details (expires_at);
CREATE INDEX axle_login_details_by_family ON axle_login_details (family) WHERE family IS NOT NULL;
CREATE INDEX axle_login_details_by_adopted ON axle_login_details (adopted) WHERE adopted IS NOT NULL;

CREATE INDEX axle_logins_by_account ON axle_logins (account_id);

-- succeeded_at is that of the last right password. aged_from stands in where that is unknown.
ALTER TABLE axle_familiar_networks ADD COLUMN succeeded_at BIGINT;
ALTER TABLE axle_familiar_networks ADD COLUMN aged_from BIGINT;
CREATE INDEX axle_familiar_networks_by_age ON axle_familiar_networks (aged_from);

CREATE TABLE axle_write_probe (
    id     BIGINT PRIMARY KEY,
    writes BIGINT NOT NULL
);

CREATE TABLE axle_imported_ids (
    account_id  TEXT PRIMARY KEY,
    imported_id TEXT NOT NULL
);

-- roles and targets are comma-separated. A key without targets is not confined.
CREATE TABLE axle_api_keys (
    id           TEXT PRIMARY KEY,
    account_id   TEXT NOT NULL,
    name         TEXT NOT NULL,
    digest       TEXT NOT NULL UNIQUE,
    roles        TEXT NOT NULL,
    targets      TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    expires_at   BIGINT,
    last_used_at BIGINT
);
CREATE INDEX axle_api_keys_by_account ON axle_api_keys (account_id);

-- used_steps, recovery_codes and failures are comma-separated.
CREATE TABLE axle_second_factors (
    account_id     TEXT PRIMARY KEY,
    secret         TEXT NOT NULL,
    sealed         BIGINT NOT NULL,
    confirmed      BIGINT NOT NULL,
    used_steps     TEXT NOT NULL,
    recovery_codes TEXT NOT NULL,
    failures       TEXT NOT NULL,
    version        BIGINT NOT NULL
);
