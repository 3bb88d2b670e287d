-- The accounts that an import has created and that have never logged in.
CREATE TABLE axle_unused_imports (
    account_id TEXT PRIMARY KEY
);
