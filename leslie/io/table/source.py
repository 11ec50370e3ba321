"""A file's bytes, unpacked within limits, and its text."""

import codecs
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import charset_normalizer

from leslie.errors import InputError, warn
from leslie.machine.memory import require_memory, show_bytes

MOST_BYTES = 4_000_000_000  # On disk, and unpacked.
MOST_CELLS = 500_000_000
ZIP = b"PK\x03\x04"
SMALLER = "Cut the table down to the rows and columns that you need."

# Tables of figures pack to a tenth or so. A file made to exhaust memory packs to a thousandth.
_MOST_PACKING = 200
_ANY_PACKING_UP_TO = 50_000_000
_MEMORY_PER_BYTE = 10
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x89HDF": "NetCDF, which leslie.load reads",
}
# A character that Windows' code pages do not all have in the same place.
_TELLING = re.compile(r"[^\x00-\x7f\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u2026]")


@contextmanager
def reading(path: object) -> Iterator[Path]:
    """The file, which any error will name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}, where the name of a file is needed.")
    try:
        yield Path(path).expanduser()
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def unpacked(path: Path) -> bytes:
    """What a file holds, gzipped, zipped or neither."""
    try:
        if not path.is_file():
            raise InputError("This is no file." if path.exists() else "There is no such file.")
        if (size := path.stat().st_size) > MOST_BYTES:
            limit = show_bytes(MOST_BYTES)
            raise InputError(f"The file has {show_bytes(size)}; the limit is {limit}. {SMALLER}")
        require_memory(_MEMORY_PER_BYTE * size, SMALLER)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from error
    content = _gunzipped(content) if content.startswith(_GZIP) else content
    return _unzipped(content) if content.startswith(ZIP) else content


def require_unpackable(packed: int, size: int) -> None:
    limit = min(MOST_BYTES, max(_ANY_PACKING_UP_TO, _MOST_PACKING * packed))
    if size > limit:
        raise InputError(
            f"The file unpacks to more than {show_bytes(limit)}, which is the limit for a packed "
            f"file of {show_bytes(packed)}. {SMALLER}"
        )


def require_cells(count: int, way_out: str = SMALLER) -> None:
    if count > MOST_CELLS:
        raise InputError(f"The table has {count:,} cells; the limit is {MOST_CELLS:,}. {way_out}")
    require_memory(8 * count, way_out)


def _gunzipped(content: bytes) -> bytes:
    parts, size = [], 0
    try:
        # The size that a gzip file states is only that of its last member, so count instead.
        with gzip.open(io.BytesIO(content)) as stream:
            while part := stream.read(2**24):
                parts.append(part)
                require_unpackable(len(content), size := size + len(part))
                require_memory((_MEMORY_PER_BYTE - 1) * size, SMALLER)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip file is damaged or cut short ({error}).") from error
    return b"".join(parts)


def _unzipped(content: bytes) -> bytes:
    """The one table in a zip file. A workbook is a zip file too, and is returned as it is."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpackable(len(content), sum(part.file_size for part in archive.infolist()))
            names = [name for name in archive.namelist() if not re.search(r"(^|/)\.|/$", name)]
            if any(re.match(r"xl/|\[Content_Types]|content\.xml", name) for name in names):
                return content
            tables = [name for name in names if re.search(r"(?i)\.([ct]sv|xlsx?|ods)$", name)]
            if len(tables := tables or names) != 1:
                raise InputError(f"The zip file holds {tables[:8]}. Unzip it, and read one table.")
            require_memory(_MEMORY_PER_BYTE * archive.getinfo(tables[0]).file_size, SMALLER)
            return archive.read(tables[0])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each method of compression has errors of its own.
        if not zipfile.is_zipfile(io.BytesIO(content)):
            return content  # It was cut short, and may be a workbook, whose reader says so.
        raise InputError(
            f"This is a zip file, but not a sound xlsx, ods or zipped table ({error})."
        ) from error


def decoded(content: bytes, encoding: str | None = None) -> str:
    """Text by its byte-order mark, else by `encoding`, else by what its bytes suggest."""
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"This is {kind}. Save the table as CSV or xlsx.")
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"encoding cannot be {encoding!r}. Try one like 'cp1252'.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"The file is not {encoding} text: {error}.") from error
        text = _legacy(content)
    text = text.rstrip("\0\x1a")  # Padding, and the end-of-file mark of DOS.
    if "\0" in text:
        raise InputError("The file is not text. Save the table as CSV or xlsx.")
    return text.replace("\ufeff", "")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = (content[first:4096:2].count(0) for first in (0, 1))
    if max(even, odd) <= min(len(content), 4096) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _legacy(content: bytes) -> str:
    _refuse_mixed(content.decode("utf-8", errors="surrogateescape"))
    encoding, text = "cp1252", content.decode("cp1252", errors="replace")
    # Detectors go astray on a few accents among many digits, so ask only about whole words.
    if re.search(r"\ufffd|[^\x00-\x7f\xa0]{3}", text):
        words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", content[:1_000_000]))
        best = charset_normalizer.from_bytes(words, cp_exclusion=["utf_16_le", "utf_16_be"]).best()
        encoding = best.encoding if best else encoding
        text = content.decode(encoding, errors="replace")
    if found := _TELLING.search(text):
        around = re.split(r"[\r\n]", text[found.start() : found.end() + 20])[0]
        before = re.split(r"[\r\n]", text[max(found.start() - 20, 0) : found.start()])[-1]
        warn(
            f"The file is not UTF-8, and was read as {encoding}, which gives {before + around!r}. "
            "If that is misspelt, name the code page with encoding=."
        )
    return text


def _refuse_mixed(text: str) -> None:
    """Text that is mostly UTF-8 would be garbled throughout if it were read as a code page."""
    strays = [found.start() for found in re.finditer(r"[\udc80-\udcff]", text)]
    if len(strays) < len(re.findall(r"[^\x00-\x7f\udc80-\udcff]", text)):
        line = text.count("\n", 0, strays[0]) + 1
        raise InputError(
            f"Line {line} has a character that is not UTF-8, as the others are. Type it again, "
            "or name the file's code page with encoding=."
        )
