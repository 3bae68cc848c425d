"""Compressed files, and the limits that keep a small one from filling the memory."""

import io
from typing import IO

from xopen import xopen

from gapfit.data.limits import require_bytes

MOST_LAYERS = 3  # of compression, one inside another
MOST_GROWTH = 500  # times the size of the file; tables shrink by 3 to 100 times
ALWAYS_UNPACKED = 100_000_000  # bytes, whatever the growth
_BLOCK = 2**24
_COPIES = 3  # of the unpacked bytes that reading holds at once


def unpacked(data: bytes, file_size: int) -> bytes:
    """Without one layer of gzip, bzip2, xz or Zstandard; other data come back unchanged."""
    with xopen(io.BytesIO(data), "rb", threads=0) as stream:
        return read_stream(stream, file_size)


def read_stream(stream: IO[bytes], file_size: int) -> bytes:
    """All the bytes of a stream that comes from a file of `file_size` bytes."""
    content = io.BytesIO()
    while content.write(_next_block(stream)):
        require_room_to_unpack(content.tell(), file_size)
    return content.getvalue()


def _next_block(stream: IO[bytes]) -> bytes:
    try:
        return stream.read(_BLOCK)
    except MemoryError:
        raise
    except Exception as error:  # each compression library has an error class of its own
        raise EOFError(error) from None


def require_room_to_unpack(size: int, file_size: int) -> None:
    if size > max(ALWAYS_UNPACKED, MOST_GROWTH * file_size):
        raise ValueError(
            f"its {file_size:,} bytes unpack to more than {MOST_GROWTH} times as many, which is "
            "past the limit: if it does hold a record, unpack it yourself"
        )
    if size > file_size:
        require_bytes(_COPIES * size, "unpacking it")
