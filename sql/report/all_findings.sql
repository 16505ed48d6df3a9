-- Every finding, most important first, with its security's ticker on its day.
SELECT f.*, ticker
FROM findings f ASOF LEFT JOIN security_history h ON h.security_id = f.security_id AND coalesce(date, DATE '9999-12-31') >= h.valid_from
ORDER BY rank NULLS LAST, date DESC, kind, message
