-- Each query in this folder gives one published file's rows for the index and day of each row of `due`.
SELECT due.date AS day, index_id, variant, symbol, l.date, level, if(variant = 'price', d.divisor, NULL) AS divisor,
       l.basis, l.source
FROM due JOIN levels l USING (index_id, date) LEFT JOIN divisors d USING (index_id, date)
ORDER BY day, index_id, symbol
