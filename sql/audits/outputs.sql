-- What the output audits judge, for the indexes in $indexes. It shares no code with the engine.
-- One row for each review and each trading day; a measure that does not apply to the row is NULL.
WITH ranked AS (
    SELECT w.*, i.max_count, i.cap, i.largest, i.others_cap,
           row_number() OVER (PARTITION BY w.index_id, w.reference_date ORDER BY w.weight DESC) AS place
    FROM work.review_weights w JOIN work.indexes i USING (index_id)
    WHERE list_contains($indexes, w.index_id)
),
reviews AS (
    SELECT index_id, reference_date AS date,
           abs(sum(weight) - 1) AS weight_sum_error,
           max(weight - least(coalesce(cap, 1), if(place > largest, coalesce(others_cap, 1), 1))) AS weight_over_cap,
           count(*) - any_value(max_count) AS securities_over_count
    FROM ranked GROUP BY ALL
),
held AS (
    SELECT index_id, date, sum(weight) AS weight,
           sum(index_shares * opening_price * opening_fx_rate) AS opening_value,
           sum(index_shares * close * fx_rate) AS closing_value,
           sum(index_shares * dividend * opening_fx_rate) AS dividends
    FROM work.constituents WHERE list_contains($indexes, index_id) GROUP BY ALL
),
closes AS (
    SELECT index_id, date,
           any_value(level) FILTER (variant = 'price') AS price,
           any_value(level) FILTER (variant = 'gross') AS gross,
           count(*) FILTER (NOT coalesce(isfinite(level) AND level >= 0, false)) AS impossible_levels
    FROM work.levels WHERE list_contains($indexes, index_id) GROUP BY ALL
),
chained AS (
    SELECT *, lag(price) OVER days AS price_before, lag(gross) OVER days AS gross_before
    FROM closes WINDOW days AS (PARTITION BY index_id ORDER BY date)
),
days AS (
    SELECT index_id, date, impossible_levels,
           if(closing_value > 0, abs(weight - 1), NULL) AS weight_sum_error,
           -- A divisor or a level that should be there and is not counts as wholly wrong.
           if(price_before > 0 AND (opening_value > 0 OR divisor IS NOT NULL),
              coalesce(abs(opening_value / divisor / price_before - 1), 1), NULL) AS continuity_error,
           CASE WHEN price_before > 0 AND (opening_value > 0 OR divisor IS NOT NULL)
                    THEN coalesce(abs(closing_value / divisor - price) / price_before, 1)
                WHEN price_before > 0 THEN abs(price / price_before - 1)
                WHEN impossible_levels IS NULL THEN 1 END AS price_level_error,
           if(gross_before > 0 AND opening_value > 0,
              abs((closing_value + dividends) / opening_value - gross / gross_before), NULL) AS gross_level_error
    FROM chained
    FULL JOIN held USING (index_id, date)
    LEFT JOIN work.divisors USING (index_id, date)
)
SELECT index_id, date, if(isnan(COLUMNS(* EXCLUDE (index_id, date))::DOUBLE), 1, COLUMNS(* EXCLUDE (index_id, date))::DOUBLE)
FROM (FROM reviews UNION ALL BY NAME FROM days)
ORDER BY index_id, date
