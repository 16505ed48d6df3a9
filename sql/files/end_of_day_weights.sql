SELECT due.date AS day, index_id, c.date, security_id, name, index_shares, close, c.currency, fx_rate, weight,
       c.basis, c.source
FROM due JOIN constituents c USING (index_id, date) LEFT JOIN securities USING (security_id)
ORDER BY day, index_id, security_id
