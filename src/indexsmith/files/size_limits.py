"""This module sets the most that is read. Each limit is far above real use, and is tested before memory is taken."""

MAX_SECURITIES = 50_000
MAX_YEARS = 100
MAX_GRID_CELLS = 250_000_000
"""Securities times trading days."""
MAX_ROWS = MAX_GRID_CELLS
MAX_COLUMNS = 8 * MAX_SECURITIES
MAX_FILE_BYTES = 8 * 2**30
MAX_EXPANSION = 200
"""How many times its own size a compressed file may unpack to..."""
FREE_EXPANSION_BYTES = 64 * 2**20
"""...once it unpacks to more than this."""
FREE_ROW_BYTES = 64
"""So much of each row of a Parquet file is not counted: any column may have one value throughout."""
MAX_DEPTH = 32
"""Of JSON and TOML."""
MAX_ID_LENGTH = 1000
MAX_SHEET_CELLS = 50_000_000
MAX_ROWS_PER_BYTE = 20
"""Parquet can say in a few bytes that one row is there a billion times."""


def most_rows(packed_bytes: int) -> int:
    """Return the most rows that a Parquet file of this size may have."""
    return min(MAX_ROWS, max(2_000_000, MAX_ROWS_PER_BYTE * packed_bytes))


def most_unpacked(packed_bytes: int) -> int:
    """Return the most bytes that a compressed file of this size may unpack to."""
    return min(MAX_FILE_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes))
