-- The kept input gains the optional columns that corporate_actions and fundamentals now have.

ALTER TABLE record.corporate_actions ADD COLUMN changes_share_count BOOLEAN;
ALTER TABLE record.corporate_actions ADD COLUMN record_date DATE;
ALTER TABLE record.corporate_actions ADD COLUMN pay_date DATE;
ALTER TABLE record.fundamentals ADD COLUMN shares_date DATE;

ALTER TABLE work.kept_corporate_actions ADD COLUMN changes_share_count BOOLEAN;
ALTER TABLE work.kept_corporate_actions ADD COLUMN record_date DATE;
ALTER TABLE work.kept_corporate_actions ADD COLUMN pay_date DATE;
ALTER TABLE work.kept_fundamentals ADD COLUMN shares_date DATE;
