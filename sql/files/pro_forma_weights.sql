-- What each review that has yet to take effect would hold at the day's close.
SELECT due.date AS day, index_id, p.date, effective_date, p.security_id, name, index_shares, close, p.currency, fx_rate,
       weight, r.basis, due.source, h.ticker, isin, exchange, carried
FROM due JOIN pro_forma p USING (index_id, date) JOIN review_log r USING (index_id, effective_date)
ASOF LEFT JOIN security_history h ON h.security_id = p.security_id AND p.date >= h.valid_from
ORDER BY day, index_id, effective_date, p.security_id
