-- Each choice among parents, newest first, with the gross return of each parent.
SELECT reference_date, r.effective_date, r.status, r.follows, map(list(s.security_id), list(s.value)) AS returns
FROM review_log r JOIN scores s USING (index_id, reference_date)
WHERE index_id = $index_id AND r.kind = 'selection' AND r.follows IS NOT NULL
GROUP BY ALL
ORDER BY reference_date DESC
