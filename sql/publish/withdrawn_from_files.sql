-- The closes in `ahead` that run $number withdraws, and the record never had. It brings and replaces them at once.
INSERT INTO record.levels BY NAME
SELECT *, $number AS added_in, $number AS replaced_in
FROM ahead
ANTI JOIN (FROM record.levels WHERE coalesce(replaced_in = $number, true)) USING (index_id, variant, date)
