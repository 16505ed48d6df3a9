-- Published levels of the indexes in $indexes that the working tables no longer have.
SELECT index_id, string_agg(DISTINCT variant, ', ' ORDER BY variant), count(DISTINCT date), min(date), max(date)
FROM levels ANTI JOIN work.levels USING (index_id, variant, date)
WHERE list_contains($indexes, index_id)
GROUP BY index_id ORDER BY index_id
