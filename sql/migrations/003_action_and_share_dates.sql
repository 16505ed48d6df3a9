-- The kept input gains the optional columns that corporate_actions and fundamentals now have.

ALTER TABLE record.corporate_actions ADD COLUMN changes_share_count BOOLEAN;
ALTER TABLE record.corporate_actions ADD COLUMN record_date DATE;
ALTER TABLE record.corporate_actions ADD COLUMN pay_date DATE;
ALTER TABLE record.fundamentals ADD COLUMN shares_date DATE;

ALTER TABLE work.kept_corporate_actions ADD COLUMN changes_share_count BOOLEAN;
ALTER TABLE work.kept_corporate_actions ADD COLUMN record_date DATE;
ALTER TABLE work.kept_corporate_actions ADD COLUMN pay_date DATE;
ALTER TABLE work.kept_fundamentals ADD COLUMN shares_date DATE;

-- A check that a run did not have never blocks on the days that the run published.

ALTER TABLE runs ADD COLUMN audit_edition INTEGER;
UPDATE runs SET audit_edition = if(kept_input, 2, 1);
COMMENT ON COLUMN runs.audit_edition IS 'Which set of input checks it had. Each edition has those of the one before';
