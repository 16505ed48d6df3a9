"""The check that a DuckDB file is undamaged.

DuckDB checks a block only when a query reads it, so a run can succeed on a damaged file, and reading every table is
too slow for each evening. So the blocks' checksums are tested here first, which is about as quick as copying them.
Only if one fails does DuckDB read everything and decide, since a block that is no longer in use may hold anything.
"""

from pathlib import Path

import duckdb
import numpy as np

from indexsmith.warehouse.connecting import connect, first_line

# A file has three headers and then its blocks. Each starts with the checksum of its other 8-byte words.
_HEADERS, _HEADER_BYTES, _BLOCK_BYTES = 3, 4096, 262_144
_ITERATION, _BLOCK_COUNT = 1, 4
"""The words of the second and third headers that say which is the later, and how many blocks it has."""
_SEED, _MULTIPLIER = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)


def damage_in(path: Path) -> str | None:
    """Return what is wrong with a DuckDB file that nobody has open, or None if it is undamaged."""
    if checksums_match(path):
        return None
    try:
        with connect(path, read_only=True, memory_limit="1GB") as db:
            for schema, table in db.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall():
                db.execute(f'SELECT bit_xor(hash(COLUMNS(*))) FROM "{schema}"."{table}"').fetchall()
    except duckdb.Error as error:
        return first_line(error)
    return None


def checksums_match(path: Path) -> bool:
    """Return whether every block that the file should have is there, and has the right checksum."""
    block = np.empty(_BLOCK_BYTES // 8, "<u8")
    headers = np.empty((_HEADERS, _HEADER_BYTES // 8), "<u8")
    with path.open("rb", buffering=0) as file:
        if file.readinto(headers.data) != headers.nbytes:
            return False
        count = int(max(headers[1:], key=lambda header: header[_ITERATION])[_BLOCK_COUNT])
        return all(map(_checksum_matches, headers)) and all(
            file.readinto(block.data) == block.nbytes and _checksum_matches(block) for _ in range(count)
        )


def _checksum_matches(words: np.ndarray) -> bool:
    """Return whether a block's first word is the checksum of its other words."""
    return bool(words[0] == _SEED ^ np.bitwise_xor.reduce(words[1:] * _MULTIPLIER))
