-- Log each level that differs from what was published by more than the tolerance.
INSERT INTO restatements
SELECT index_id, variant, date, old.level, new.level, $now, $run_id, new.source
FROM levels_before old JOIN levels new USING (index_id, variant, date)
WHERE abs(new.level - old.level) > $tolerance * abs(old.level)
ORDER BY index_id, variant, date
