-- Each review of one index, newest first, with what it changed.
-- The weights before are those of the previous close, and the weights after those of the open, so both are at the same
-- prices and drift since the last review counts. A pro-forma review is set against the last close.
WITH reviews AS (FROM review_log WHERE index_id = $index_id),
held AS NOT MATERIALIZED (FROM constituents WHERE index_id = $index_id),
opened AS (
    SELECT date AS effective_date, security_id, market_value / nullif(sum(market_value) OVER (PARTITION BY date), 0) AS weight
    FROM start_of_day
    WHERE index_id = $index_id AND date IN (SELECT effective_date FROM reviews WHERE status != 'infeasible')
),
waiting AS (
    SELECT effective_date, security_id, weight FROM pro_forma
    WHERE index_id = $index_id AND date = (SELECT data_to FROM indexes WHERE index_id = $index_id)
      AND effective_date IN (SELECT effective_date FROM reviews WHERE status = 'pro_forma')
),
after AS (
    FROM (FROM opened UNION ALL FROM waiting ANTI JOIN opened USING (effective_date)) WHERE weight > 0
),
eves AS (
    SELECT a.effective_date, d.date
    FROM (SELECT DISTINCT effective_date FROM after) a
    ASOF JOIN (SELECT DISTINCT date FROM held) d ON a.effective_date > d.date
),
before AS (SELECT effective_date, security_id, weight FROM eves JOIN held USING (date) WHERE weight > 0),
changes AS (
    SELECT effective_date, count(a.weight) AS count,
           if(count(b.weight) > 0, sum(abs(coalesce(a.weight, 0) - coalesce(b.weight, 0))) / 2, NULL) AS turnover,
           list({'security_id': security_id, 'name': name, 'weight': a.weight} ORDER BY a.weight DESC, security_id)
               FILTER (b.weight IS NULL) AS additions,
           list({'security_id': security_id, 'name': name, 'weight': b.weight} ORDER BY b.weight DESC, security_id)
               FILTER (a.weight IS NULL) AS deletions,
           list({'security_id': security_id, 'name': name, 'before': b.weight, 'after': a.weight}
                ORDER BY abs(a.weight - b.weight) DESC, security_id) FILTER (a.weight != b.weight)[:10] AS largest_moves
    FROM after a FULL JOIN before b USING (effective_date, security_id) LEFT JOIN securities USING (security_id)
    GROUP BY effective_date
)
SELECT r.* EXCLUDE (index_id), count, turnover, coalesce(additions, []) AS additions,
       coalesce(deletions, []) AS deletions, coalesce(largest_moves, []) AS largest_moves
FROM reviews r LEFT JOIN changes USING (effective_date)
ORDER BY effective_date DESC
