-- One row for each review of the indexes in $indexes, with the security that is nearest its cap, or furthest over it.
-- The limits are those in force for that review. One that was overridden or sealed has none.
-- A reweighting drops nobody, so its count is the loosest since the selection that it carries on.
WITH applied AS (
    SELECT *, count_if(kind = 'selection') OVER (PARTITION BY index_id ORDER BY effective_date) AS selection
    FROM work.review_log WHERE status != 'infeasible' AND list_contains($indexes, index_id)
), limits AS (
    SELECT * REPLACE (if(bool_or(max_count IS NULL) OVER so_far, NULL, max(max_count) OVER so_far) AS max_count)
    FROM applied WINDOW so_far AS (PARTITION BY index_id, selection ORDER BY effective_date)
), ranked AS (
    SELECT w.index_id, w.reference_date, w.security_id, w.weight, i.max_count,
           row_number() OVER (PARTITION BY w.index_id, w.reference_date ORDER BY w.weight DESC) AS place,
           least(coalesce(i.cap, 1), if(place > i.largest, coalesce(i.others_cap, 1), 1)) AS its_cap
    FROM work.review_weights w LEFT JOIN limits i USING (index_id, reference_date, effective_date)
    WHERE list_contains($indexes, w.index_id)
)
SELECT index_id, reference_date AS date,
       coalesce(nullif(sum(weight), 'NaN'), 'inf') AS weight_sum,
       count(*) AS securities, coalesce(any_value(max_count), count(*)) AS most_securities,
       arg_max(security_id, weight - its_cap) AS security_id,
       arg_max(if(abs(weight - its_cap) <= 1e-12, its_cap, weight), weight - its_cap) AS weight,
       arg_max(its_cap, weight - its_cap) AS cap
FROM ranked GROUP BY index_id, reference_date ORDER BY index_id, date
