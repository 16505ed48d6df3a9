-- Each day on which the levels in `compared` differ from the published ones.
WITH days AS (
    SELECT index_id, date, bool_and(is_new) AS is_new, list(variant) FILTER (is_lost) AS lost,
           max(abs(new_level - old_level) / greatest(abs(old_level), 1e-100)) AS change
    FROM compared GROUP BY index_id, date
)
SELECT index_id,
       coalesce(list(date ORDER BY date) FILTER (is_new), []),
       coalesce(map(list(date ORDER BY date) FILTER (change > $tolerance), list(change ORDER BY date) FILTER (change > $tolerance)), MAP {}),
       coalesce(list(date ORDER BY date) FILTER (lost IS NOT NULL), []),
       list_sort(list_distinct(flatten(list(lost))))
FROM days GROUP BY index_id
