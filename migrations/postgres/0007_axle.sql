-- The last login of each account, and the index by which accounts are filtered.

-- This is a table of its own, because a program may keep its accounts elsewhere.
CREATE TABLE axle_last_logins (
    account_id TEXT PRIMARY KEY,
    at         BIGINT NOT NULL
);

-- Earlier logins are known from the audit trail, and earlier refreshes from the live logins.
INSERT INTO axle_last_logins (account_id, at)
SELECT account_id, MAX(at) FROM (
    SELECT account.id AS account_id, event.at
    FROM (SELECT email, MAX(at) AS at FROM axle_events WHERE kind = 'login' GROUP BY email) event
    JOIN axle_accounts account ON account.email = event.email AND account.created_at <= event.at
    UNION ALL
    SELECT account_id, COALESCE(refreshed_at, first_seen_at) FROM axle_login_details
) known GROUP BY account_id;

-- Running servers would queue behind a long wait for a table, so the migration fails instead.
SET LOCAL lock_timeout = '250ms';

-- These columns are copies, which the triggers below keep current. With them, any filter is one scan
-- of one index instead of a join. last_login_at is 0 for an account that has never logged in.
ALTER TABLE axle_accounts ADD COLUMN last_login_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE axle_accounts ADD COLUMN has_totp BIGINT NOT NULL DEFAULT 0;

UPDATE axle_accounts SET last_login_at = login.at FROM axle_last_logins login WHERE login.account_id = id;
UPDATE axle_accounts SET has_totp = 1
WHERE id IN (SELECT account_id FROM axle_second_factors WHERE confirmed = 1);

CREATE INDEX axle_accounts_for_filters ON axle_accounts (email, enabled, has_totp, last_login_at, roles);

CREATE FUNCTION axle_copy_last_login() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    UPDATE axle_accounts SET last_login_at = NEW.at WHERE id = NEW.account_id AND last_login_at <> NEW.at;
    RETURN NULL;
END $$;
CREATE TRIGGER axle_last_login_written AFTER INSERT OR UPDATE ON axle_last_logins
FOR EACH ROW EXECUTE FUNCTION axle_copy_last_login();

CREATE FUNCTION axle_copy_has_totp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF TG_OP = 'DELETE' THEN
        UPDATE axle_accounts SET has_totp = 0 WHERE id = OLD.account_id AND has_totp <> 0;
    ELSE
        UPDATE axle_accounts SET has_totp = NEW.confirmed WHERE id = NEW.account_id AND has_totp <> NEW.confirmed;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER axle_second_factor_written AFTER INSERT OR UPDATE OR DELETE ON axle_second_factors
FOR EACH ROW EXECUTE FUNCTION axle_copy_has_totp();
