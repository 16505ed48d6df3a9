-- Each level that may change, as it was published and as it is now. The working rows of the indexes in `pending`
-- replace the published ones from `since`. The closes in `ahead`, which only the files have, outrank the warehouse's.
CREATE OR REPLACE TEMP VIEW compared AS
WITH old AS (
    SELECT index_id, variant, date, level
    FROM levels JOIN pending USING (index_id) ANTI JOIN ahead USING (index_id, variant, date)
    WHERE date >= since AND date >= DATE '{earliest}'
    UNION ALL
    SELECT index_id, variant, date, level FROM ahead
),
new AS (
    SELECT index_id, variant, date, level, source
    FROM work.levels SEMI JOIN pending USING (index_id)
    WHERE index_id IN (SELECT index_id FROM indexes UNION SELECT index_id FROM ahead)
    UNION ALL
    SELECT index_id, variant, date, level, source
    FROM levels SEMI JOIN ahead USING (index_id, variant, date) LEFT JOIN pending USING (index_id)
    WHERE since IS NULL OR date < since
)
SELECT index_id, variant, date, old.level AS old_level, new.level AS new_level, new.source,
       old.variant IS NULL AS is_new, new.variant IS NULL AS is_lost
FROM old FULL JOIN new USING (index_id, variant, date)
