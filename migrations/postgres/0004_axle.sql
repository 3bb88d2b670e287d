-- The links of accounts to a directory and to an identity provider.

-- The source is "ldap" or "oidc". The issuer is empty for a directory.
CREATE TABLE axle_links (
    account_id        TEXT NOT NULL,
    source            TEXT NOT NULL,
    issuer            TEXT NOT NULL,
    subject           TEXT NOT NULL,
    follows_name      BIGINT NOT NULL,
    tokens_revoked_at BIGINT,
    checked_at        BIGINT NOT NULL,
    PRIMARY KEY (account_id, source),
    UNIQUE (source, issuer, subject)
);
CREATE INDEX axle_links_by_check ON axle_links (source, checked_at);

-- The consecutive wrong passwords of each directory entry, by a digest of its id.
CREATE TABLE axle_directory_failures (
    digest    TEXT PRIMARY KEY,
    failures  BIGINT NOT NULL,
    latest_at BIGINT NOT NULL
);
