WITH announced AS (
    SELECT due.index_id, due.date, reference_date, announcement_date, effective_date, r.basis, due.source
    FROM due JOIN review_log r ON r.index_id = due.index_id AND due.date >= announcement_date AND due.date < effective_date
    WHERE status != 'infeasible'
),
coming AS (SELECT a.*, security_id, weight FROM announced a JOIN pro_forma USING (index_id, date, effective_date)),
held AS (SELECT a.*, security_id, weight FROM announced a JOIN constituents USING (index_id, date))
SELECT date AS day, index_id, reference_date, announcement_date, effective_date, security_id, name,
       CASE WHEN held.weight IS NULL THEN 'addition' WHEN coming.weight IS NULL THEN 'deletion' ELSE 'stays' END AS change,
       coalesce(held.weight, 0) AS current_weight,
       -- The Dog sets no weights of its own, so its new weights are the pro-forma ones.
       if(coming.weight IS NULL, 0, coalesce(w.weight, coming.weight)) AS new_weight, basis, source
FROM coming FULL JOIN held USING (index_id, date, reference_date, announcement_date, effective_date, basis, source, security_id)
LEFT JOIN (SELECT * EXCLUDE (basis, source) FROM review_weights) w USING (index_id, reference_date, effective_date, security_id)
LEFT JOIN securities USING (security_id)
ORDER BY day, index_id, effective_date, change, security_id
