-- Each day whose dividend points now calculate differently, too late to restate, as last logged.
SELECT date, published_points, calculated_points, logged_at
FROM out_of_time_corrections JOIN indexes USING (index_id, source)
WHERE index_id = $index_id
QUALIFY row_number() OVER (PARTITION BY date ORDER BY logged_at DESC) = 1
ORDER BY date DESC
