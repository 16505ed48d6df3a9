-- The constituents at the day's close, under that day's tickers.
SELECT due.date AS day, index_id, c.date, c.security_id, name, index_shares, close, c.currency, fx_rate, weight,
       c.basis, c.source, h.ticker, isin, exchange, carried
FROM due JOIN constituents c USING (index_id, date)
ASOF LEFT JOIN security_history h ON h.security_id = c.security_id AND c.date >= h.valid_from
ORDER BY day, index_id, c.security_id
