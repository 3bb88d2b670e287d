-- The enrolment under way and the recent uses of a second factor.

-- Running servers would queue behind a long wait for the table, so the migration fails instead.
SET LOCAL lock_timeout = '250ms';

-- An enrolment records the login that began it, and the account's generation at that time. The
-- replacement is its secret, if the account already has a confirmed one.
ALTER TABLE axle_second_factors ADD COLUMN enrolment_begun_at BIGINT;
ALTER TABLE axle_second_factors ADD COLUMN enrolment_login TEXT;
ALTER TABLE axle_second_factors ADD COLUMN enrolment_generation BIGINT;
ALTER TABLE axle_second_factors ADD COLUMN replacement TEXT;
ALTER TABLE axle_second_factors ADD COLUMN replacement_sealed BIGINT NOT NULL DEFAULT 0;

-- This list is comma-separated. Each item is a login's id, a time, and "app" or "recovery".
ALTER TABLE axle_second_factors ADD COLUMN recent_uses TEXT NOT NULL DEFAULT '';
