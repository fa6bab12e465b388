"""A file as blocks of whole lines in UTF-8, whatever its packing, encoding and line endings."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from gearbench.errors import InputError
from gearbench.files import detect_encoding
from gearbench.log.table.model import Progress

MOST_BYTES = 2_000_000_000
LONGEST_LINE = 100_000
BLOCK_BYTES = 1 << 20  # small enough that each pass over a block stays in the processor's cache

JSON_START = re.compile(rb'\s*(\[\s*[\[{]|\{\s*")')

_GZIP_MARK = b"\x1f\x8b"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 27)])


def read_blocks(
    path: Path, progress: Progress | None, notes: list[str]
) -> Generator[bytes, None, None]:
    """Lines end in LF. Only the last block can end without one, unless the file is JSON."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            check_size(size)
            for block in _whole_lines(_text(file, size, notes)):
                yield block
                if progress and size:
                    progress(file.tell() / size)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            "bad_log",
            f"the packed file is damaged or cut short ({error}). Copy it again, "
            "or give what `gzip -dc` can still unpack.",
        ) from None
    except OSError as error:
        raise InputError(
            "bad_log", f"cannot read the log ({error.strerror}). Check the path."
        ) from None


def _text(file: io.BufferedReader, size: int, notes: list[str]) -> Iterator[str]:
    mark = file.peek(4)
    if mark.startswith(_WORKBOOK_MARKS):
        from gearbench.log.table.workbook import workbook_text  # loads a large library

        return workbook_text(file, notes)
    if mark.startswith(_GZIP_MARK):
        if size:  # a pipe has none, and cannot be read twice
            _check_unpacked_size(file, size)
        return _decoded(gzip.GzipFile(fileobj=file))
    return _decoded(file)


def _check_unpacked_size(file: io.BufferedReader, size: int) -> None:
    """Gzip's trailer holds the size modulo 4 GiB, so one that looks too large is measured."""
    unpacked = gzip.GzipFile(fileobj=file)
    projected = len(unpacked.read(4 * BLOCK_BYTES)) * size / file.tell()
    if projected > MOST_BYTES / 2:
        check_size(unpacked.seek(MOST_BYTES + 1))
    file.seek(0)


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            "too_large",
            f"a log can hold {MOST_BYTES / 1e9:g} GB, unpacked, and this holds more. "
            "Split it, or export only the time and the two angles.",
        )


def _decoded(stream: io.BufferedIOBase) -> Iterator[str]:
    data = stream.read(BLOCK_BYTES)
    encoding = detect_encoding(data)
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    if not is_wide and len(data.translate(None, _CONTROL_BYTES)) < 0.95 * len(data):
        raise InputError(
            "bad_log",
            "this is not text, nor another format that can be read. Export the log as CSV.",
        )
    characters = codecs.getincrementaldecoder(encoding)(errors="replace")
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    size = 0
    while data:
        size += len(data)
        check_size(size)
        yield decoder.decode(data)
        data = stream.read(BLOCK_BYTES)
    yield decoder.decode(b"", final=True)


def _whole_lines(pieces: Iterator[str]) -> Iterator[bytes]:
    rest, is_json = b"", None
    for piece in pieces:
        # A NUL, as a power cut or a noisy wire leaves, would end a number early and unseen.
        data = rest + piece.replace("\0", "?").encode("utf-8", errors="replace")
        if is_json is None:
            is_json = bool(JSON_START.match(data)) and b"\n" not in data.lstrip()[:LONGEST_LINE]
        if is_json:  # it can be all one line
            yield data
            continue
        _check_line_lengths(data)
        end = data.rfind(b"\n") + 1
        rest = data[end:]
        if end:
            yield data[:end]
    if rest:
        yield rest


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while start + LONGEST_LINE < len(data):
        end = data.rfind(b"\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            beginning = data[start : start + 30].decode(errors="replace")
            raise InputError(
                "too_large",
                f'the line that begins "{beginning}" is longer than the limit of '
                f"{LONGEST_LINE:,} bytes. Export the log with one sample on each line.",
            )
        start = end + 1
