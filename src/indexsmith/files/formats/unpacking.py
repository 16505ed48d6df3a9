"""This module reads a file's bytes, and unpacks them within the limits."""

import gzip
import zlib
from pathlib import Path

from indexsmith.core.errors import InputError, Problem
from indexsmith.files.size_limits import MAX_FILE_BYTES, most_unpacked

_BLOCK = 2**22


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, unpacked if it is gzipped. A file beyond the size limits is refused."""
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        message = f"is larger than the limit of {MAX_FILE_BYTES // 2**30} GB: split it into several files in a folder"
        raise InputError(Problem(message, str(path)))
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return path.read_bytes()
        try:
            with gzip.open(file) as stream:
                unpacked = 0
                while block := stream.read(_BLOCK):  # Measured first: the size that a gzip file states can be false.
                    unpacked += len(block)
                    check_expansion(str(path), size, unpacked)
                stream.seek(0)
                return stream.read()
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise damaged(str(path), "gzip", error) from None


def check_expansion(file: str, packed: int, unpacked: int) -> None:
    """Refuse a compressed file that unpacks to more than the limit for its size."""
    if unpacked > (most := most_unpacked(packed)):
        message = (
            f"unpacks to more than {most // 2**20:,} MB, the limit for a compressed file of its size. "
            "If it is sound, supply it as plain CSV"
        )
        raise InputError(Problem(message, file))


def damaged(file: str, kind: str, error: BaseException) -> InputError:
    """Return the error for a file of some format that is damaged or cut short."""
    reason = " ".join(str(error).split())[:150]
    return InputError(Problem(f"is damaged, or is not a whole {kind} file ({reason}). Save or copy it again", file))
