-- The new days of each index in $indexes. The last day is always due, because tomorrow's actions may have changed.
INSERT INTO work.files_due
SELECT DISTINCT 'day', index_id, date, $run_id
FROM levels LEFT JOIN (SELECT index_id, max(date) AS published_to FROM levels_before GROUP BY ALL) USING (index_id)
WHERE list_contains($indexes, index_id)
QUALIFY date > published_to OR date = max(date) OVER (PARTITION BY index_id)
UNION ALL
SELECT DISTINCT 'correction', index_id, NULL::DATE, $run_id
FROM (FROM restatements UNION ALL BY NAME FROM out_of_time_corrections) WHERE run_id = $run_id
UNION ALL
SELECT DISTINCT 'withdrawn', index_id, date, $run_id FROM levels_before ANTI JOIN levels USING (index_id, date)
