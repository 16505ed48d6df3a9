-- Each year of each yearly table that is about to be published, and whether readers already have it.
CREATE OR REPLACE TEMP TABLE years AS
SELECT f.index_id, f.stage, f.year::BIGINT AS year, f.fingerprint, $keep AND p.fingerprint IS NOT NULL AS unchanged
FROM work.fingerprints f
LEFT JOIN work.published_years p ON (p.index_id, p.stage, p.year, p.fingerprint) = (f.index_id, f.stage, f.year, f.fingerprint)
WHERE f.stage NOT IN ('input', 'levels')
  AND list_contains(if(f.stage = 'positions', $indexes::VARCHAR[], $reviewed::VARCHAR[]), f.index_id)
