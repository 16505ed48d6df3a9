"""This module reads Parquet files. Only the columns that are asked for are read, and each is measured first.

A dictionary, a run or a shared prefix lets a few bytes stand for any amount of data, whatever sizes the file states.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from indexsmith.core.errors import InputError, Problem
from indexsmith.files.formats.unpacking import check_expansion, damaged
from indexsmith.files.raw_sheet import RawSheet
from indexsmith.files.size_limits import FREE_EXPANSION_BYTES, FREE_ROW_BYTES, MAX_COLUMNS, most_rows

_STRINGS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_NEVER_A_DICTIONARY = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}
_NUMBER_BYTES = 8
_ROWS_FOR_THREADS = 2**16


def read_parquet(source: Path | bytes, file: str, size: int) -> RawSheet:
    """Return a Parquet file as a sheet whose columns are read when they are asked for."""
    with _refusing_damage(file):
        parquet = _Parquet(source, file, size)
    return RawSheet(file, parquet.names, parquet.load, range(1, 1 + parquet.rows))


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    """Turn any failure to read a Parquet file into an error that says that it is damaged."""
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise damaged(file, "Parquet", error) from None


class _Parquet:
    """This class reads the columns of one Parquet file, within the size limits."""

    def __init__(self, source: Path | bytes, file: str, size: int) -> None:
        self._source, self._file, self._size = source, file, size
        with self._stream() as stream:
            self._metadata = metadata = pq.read_metadata(stream)
        self._schema = metadata.schema.to_arrow_schema()
        self._groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        self.names, self.rows = self._schema.names, sum(group.num_rows for group in self._groups)
        if not 0 <= self.rows <= most_rows(size) or len(self.names) > MAX_COLUMNS:
            shape = f"{self.rows:,} rows of {len(self.names):,} columns"
            raise InputError(Problem(f"has {shape}, which is beyond the limits for a file of its size", file))
        check_expansion(file, size, sum(group.total_byte_size for group in self._groups))
        self._stored_at = {metadata.schema.column(at).path: at for at in range(metadata.num_columns)}

    def load(self, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        """Return these columns. No table holds lists or records, so each of those comes as an empty list."""
        fields = [self._schema.field(position) for position in positions]
        with _refusing_damage(self._file):
            read = self._read([field for field in fields if field.name in self._stored_at])
        return [
            read[field.name] if field.name in read else pa.chunked_array([pa.repeat(pa.scalar([]), self.rows)])
            for field in fields
        ]

    def _stream(self) -> pa.NativeFile:
        """Open the file, or its bytes, for reading."""
        return pa.BufferReader(self._source) if isinstance(self._source, bytes) else pa.OSFile(bytes(self._source))

    def _read(self, fields: Sequence[pa.Field]) -> dict[str, pa.ChunkedArray]:
        """Return these columns by name, and refuse the file if they would unpack beyond the limit."""
        if not fields:
            return {}
        names, encoded = [field.name for field in fields], [field.name for field in fields if self._is_encoded(field)]
        with self._stream() as stream:
            reader = pq.ParquetFile(
                stream,
                metadata=self._metadata,
                read_dictionary=encoded,
                pre_buffer=False,
                page_checksum_verification=True,
            )
            unpacked = 0
            for size in (size for name in names if name not in encoded for size in self._sizes(reader, name)):
                self._check_unpacked_size(unpacked := unpacked + size)
            # Group by group, as one array for a whole column would be grown, and so copied, several times.
            threads = self.rows > _ROWS_FOR_THREADS
            pieces = [reader.read_row_group(group, names, threads) for group in range(len(self._groups))]
            cells = pa.concat_tables(pieces) if pieces else reader.read(names)
        cells.validate(full=True)
        if cells.num_rows != self.rows:
            raise ValueError(f"{cells.num_rows:,} of its {self.rows:,} rows are there")
        self._check_unpacked_size(
            unpacked + sum(_decoded_size(chunk) for name in encoded for chunk in cells[name].chunks)
        )
        binary = {field.name: field.type for field in fields if field.type in _STRINGS[2:]}
        return {name: cells[name].cast(binary[name]) if name in binary else cells[name] for name in names}

    def _is_encoded(self, field: pa.Field) -> bool:
        """Return whether Arrow can read a column as a dictionary, in which each different text is held once."""
        if (field.type.value_type if pa.types.is_dictionary(field.type) else field.type) not in _STRINGS:
            return False
        at = self._stored_at[field.name]
        return all(_NEVER_A_DICTIONARY.isdisjoint(group.column(at).encodings) for group in self._groups)

    def _sizes(self, reader: pq.ParquetFile, name: str) -> Iterator[int]:
        """Yield the bytes that a column takes in memory, in parts that are each safe to hold."""
        stored = self._metadata.schema.column(at := self._stored_at[name])
        if stored.physical_type != "BYTE_ARRAY":
            yield self.rows * max(stored.length, _NUMBER_BYTES)
            return
        for number, group in enumerate(self._groups):
            longest = max(1, group.column(at).total_uncompressed_size)  # No text is longer than all of them as stored.
            rows_at_once = max(1, FREE_EXPANSION_BYTES // longest)
            yield from (batch.nbytes for batch in reader.iter_batches(rows_at_once, [number], [name], False))

    def _check_unpacked_size(self, unpacked: int) -> None:
        """Refuse the file if so many unpacked bytes are beyond the limit for its size."""
        check_expansion(self._file, self._size, unpacked - FREE_ROW_BYTES * self.rows)


def _decoded_size(texts: pa.DictionaryArray) -> int:
    """Return the bytes of all the cells' texts, or an upper bound if each is short."""
    lengths = pc.binary_length(texts.dictionary)
    if (longest := pc.max(lengths).as_py() or 0) <= 2 * _NUMBER_BYTES:
        return longest * len(texts)
    return pc.sum(lengths.take(texts.indices)).as_py() or 0
