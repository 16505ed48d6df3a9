-- Each variant on $date, with the level before it. A holiday's repeated level has no row in level_moves.
SELECT variant, symbol, level, basis, backtest, previous_level, coalesce(points_per_dollar, 0) AS points_per_dollar,
       coalesce(financing, 0) AS financing, coalesce(restarts, false) AS restarts, coalesce(out_of_time, 0) AS out_of_time
FROM (
    SELECT *, lag(level) OVER (PARTITION BY variant ORDER BY date) AS previous_level
    FROM levels WHERE index_id = $index AND date BETWEEN $date - 31 AND $date
) LEFT JOIN level_moves USING (index_id, variant, date)
WHERE date = $date
ORDER BY list_position(['leveraged_price', 'leveraged_gross', 'price', 'gross', 'net'], variant)
