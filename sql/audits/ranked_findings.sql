-- `found`, with each finding's effect on the index in `held` that it touches most, and in order of importance.
WITH numbered AS (SELECT *, row_number() OVER () AS number FROM found),
touched AS (
    SELECT f.number, max(h.weight) AS weight, first(h.index_id ORDER BY h.weight DESC, h.index_id) AS index_id
    FROM numbered f JOIN held h ON h.security_id = f.security_id AND h.date = f.weighed_on
    WHERE f.index_id IS NULL OR f.index_id = h.index_id
    GROUP BY f.number
),
weighed AS (
    SELECT f.* EXCLUDE (number, weighed_on, index_id), coalesce(f.index_id, t.index_id) AS index_id,
           f.size * if(f.security_id IS NULL, 1, coalesce(t.weight, 0)) AS effect
    FROM numbered f LEFT JOIN touched t USING (number)
),
judged AS (
    SELECT *, severity != 'error' AND EXISTS (
        FROM acknowledgements a
        WHERE a.kind = w.kind AND coalesce(a.security_id = w.security_id, a.security_id IS NULL)
          -- A finding about the data is the same finding whichever index it touches most.
          AND (a.index_id IS NULL OR a.index_id = w.index_id OR w.about_data)
          AND coalesce(w.date BETWEEN coalesce(a.date, w.date) AND coalesce(a.until, a.date, w.date), a.date IS NULL)
    ) AS acknowledged
    FROM weighed w
)
SELECT severity, kind, security_id, date, message, index_id, effect, acknowledged, size, stage,
       row_number() OVER (
           ORDER BY acknowledged, list_position(['error', 'warning', 'info'], severity), effect DESC, size DESC,
                    date DESC, kind, security_id, index_id, message
       ) AS rank
FROM judged ORDER BY rank
