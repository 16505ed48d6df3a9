-- The additions, deletions and weights of each review that is announced and has yet to take effect.
WITH announced AS (
    SELECT due.index_id, due.date, reference_date, announcement_date, effective_date, follows, r.basis, due.source
    FROM due JOIN review_log r ON r.index_id = due.index_id AND due.date >= announcement_date AND due.date < effective_date
    WHERE status != 'infeasible'
),
coming AS (
    -- The weights set at the reference close, shared among those that have not left since. The Dog sets none, so its
    -- are the pro-forma ones. The total is summed in order and rounded, so that a whole basket keeps its very figures.
    SELECT index_id, date, effective_date, security_id, coalesce(w.weight, p.weight) AS given,
           given / nullif(round(list_sum(list_sort(list(given) OVER (PARTITION BY index_id, date, effective_date))), 13), 0) AS weight
    FROM announced a JOIN pro_forma p USING (index_id, date, effective_date)
    LEFT JOIN review_weights w USING (index_id, effective_date, security_id)
),
held AS (SELECT index_id, date, effective_date, security_id, weight FROM announced JOIN constituents USING (index_id, date)),
overridden AS (
    SELECT a.index_id, date, a.effective_date, security_id, reason
    FROM announced a JOIN review_overrides o ON o.index_id = coalesce(follows, a.index_id) AND o.effective_date = a.effective_date
),
changes AS (
    SELECT index_id, date, effective_date, security_id, reason, held.weight AS current_weight, coming.weight AS new_weight
    FROM coming FULL JOIN held USING (index_id, date, effective_date, security_id)
    FULL JOIN overridden USING (index_id, date, effective_date, security_id)
)
SELECT date AS day, index_id, reference_date, announcement_date, effective_date, c.security_id, name,
       if(c.current_weight IS NULL, if(c.new_weight IS NULL, 'left_out', 'addition'),
                                    if(c.new_weight IS NULL, 'deletion', 'stays')) AS change,
       coalesce(c.current_weight, 0) AS current_weight, coalesce(c.new_weight, 0) AS new_weight, basis, source,
       ticker, isin, exchange, reason AS override_reason
FROM changes c JOIN announced USING (index_id, date, effective_date)
ASOF LEFT JOIN security_history h ON h.security_id = c.security_id AND c.date >= h.valid_from
ORDER BY day, index_id, effective_date, change, c.security_id
