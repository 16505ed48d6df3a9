-- Log each level in `compared` that is about to change by more than the tolerance.
INSERT INTO restatements
SELECT index_id, variant, date, old_level, new_level, $now, $run_id, source
FROM compared WHERE abs(new_level - old_level) > $tolerance * abs(old_level)
ORDER BY index_id, variant, date
