SELECT due.date AS day, index_id, p.date, effective_date, security_id, name, index_shares, close, p.currency, fx_rate,
       weight, r.basis, due.source
FROM due JOIN pro_forma p USING (index_id, date) JOIN review_log r USING (index_id, effective_date)
LEFT JOIN securities USING (security_id)
ORDER BY day, index_id, effective_date, security_id
