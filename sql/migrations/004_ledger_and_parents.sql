-- One ledger of what is fresh. A new release makes everything stale, so the three that it replaces hand nothing on.
DROP TABLE work.fingerprints;
DROP TABLE work.published_years;
DROP TABLE work.staged;
CREATE TABLE work.ledger (
    subject VARCHAR NOT NULL, step VARCHAR NOT NULL, published BOOLEAN NOT NULL, hash VARCHAR NOT NULL, days DATE[],
    hashes VARCHAR[], since DATE, skipped VARCHAR
);
COMMENT ON TABLE work.ledger IS 'What the rows of one step, of one index or input table, were worked out from.';

-- Each index's parents, as it named them when it was published.
CREATE TABLE index_parents AS
WITH following AS (FROM indexes SEMI JOIN (FROM review_log WHERE follows IS NOT NULL) USING (index_id))
SELECT index_id, parent_id FROM indexes WHERE parent_id IS NOT NULL
UNION SELECT index_id, follows FROM review_log WHERE follows IS NOT NULL
UNION SELECT index_id, unnest(parameters->>'$.parents[*]') FROM following
UNION SELECT index_id, unnest(parameters->>'$.changes[*].parents[*]') FROM following;
COMMENT ON TABLE index_parents IS 'One index that another is worked out from.';
CREATE TABLE work.index_parents AS FROM index_parents LIMIT 0;
