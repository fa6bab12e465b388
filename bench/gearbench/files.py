"""Text as people save it, checksums, and files that are never left half written."""

import codecs
import contextlib
import os
import time
from pathlib import Path

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5"]

# Windows's errors for a file that another program has open: access denied, sharing violation and
# lock violation. A virus scanner or a sync client lets go after a moment.
_HELD_OPEN = (5, 32, 33)
_RETRY_WAITS_S = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 1, 2, 2, 3)


def detect_encoding(data: bytes) -> str:
    """The codec for a file that begins with `data`, which may end in mid-character."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and Latin letters leave every other byte zero.
    even_zeros, odd_zeros = data[0:4096:2].count(0), data[1:4096:2].count(0)
    pairs = min(len(data), 4096) // 2
    if max(even_zeros, odd_zeros) > pairs / 2 and min(even_zeros, odd_zeros) < pairs / 10:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Windows-1252, unless whole words lie outside ASCII: a lone ° or µ is too little to go on."""
    lines = [line for line in data.splitlines() if not line.isascii()][:50]
    if not any(min(line[i : i + 4]) > 127 for line in lines for i in range(len(line[:500]) - 3)):
        return _WESTERN
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    best = from_bytes(b"\n".join(lines), cp_isolation=[_WESTERN, *_OTHER_CODE_PAGES]).best()
    return best.encoding if best else _WESTERN


def decode_text(data: bytes) -> str:
    """The text of a file, without its byte-order mark. Line endings stay as they are."""
    return data.decode(detect_encoding(data), errors="replace")


def sha256_of(path: Path) -> str | None:
    """None for a pipe, which cannot be read again."""
    import hashlib  # loads OpenSSL, which `--help` should not wait for

    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path | str, data: str | bytes) -> None:
    """Leave the old file or the whole new one, whatever happens. Text is written as UTF-8.

    Raises OSError, since only the caller knows whether that is the user's path or the bench's disk.
    """
    content = data.encode("utf-8", errors="replace") if isinstance(data, str) else data
    path = Path(path)
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a device or a pipe must not be replaced by a file
        return
    path = path.resolve()  # write through a link, and keep the link
    draft = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, path)
    finally:
        with contextlib.suppress(OSError):  # the first error is the one to tell
            draft.unlink()


def is_held_open(error: OSError) -> bool:
    """Whether Windows refused because another program has the file open."""
    return getattr(error, "winerror", None) in _HELD_OPEN


def _replace(draft: Path, path: Path) -> None:
    for wait_s in _RETRY_WAITS_S:
        try:
            draft.replace(path)
            return
        except OSError as error:
            if not is_held_open(error):
                raise
        time.sleep(wait_s)
    draft.replace(path)
