-- The funds in one review's relative-strength matrix, best first.
SELECT security_id, s.name, w.value AS weight, (details ->> 'buy_signals')::DOUBLE AS buy_signals,
       (details ->> 'columns_of_xs')::DOUBLE AS columns_of_xs
FROM weights w LEFT JOIN securities s USING (security_id)
WHERE index_id = $index_id AND reference_date = $reference_date AND security_id IN (
    SELECT security_id FROM relative_strength WHERE index_id = $index_id AND reference_date = $reference_date
)
ORDER BY (details ->> 'rank_points')::DOUBLE DESC, security_id
