"""Get text out of a file, however it was saved."""

from __future__ import annotations

import codecs
import gzip
import io
import locale
import os
import re
import zlib
from pathlib import Path

from hsbnet import limits
from hsbnet.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Code pages that spreadsheets save in. The earlier one wins when two read equally well.
_CODE_PAGES = "cp1252 cp1250 cp1251 cp932 gb18030 cp949 cp950 cp1253 cp1254 cp850 mac_roman".split()
_LANGUAGES = {
    "cp1250": "pl cs sk hu sl hr ro", "cp1251": "ru uk bg be sr", "cp1253": "el", "cp1254": "tr az",
    "cp1255": "he", "cp1256": "ar fa", "cp1257": "lt lv et", "cp1258": "vi", "cp874": "th",
    "cp932": "ja", "cp949": "ko", "cp950": "zh_TW zh_HK", "gb18030": "zh",
}  # fmt: skip


def read_bytes(path: Path, most_bytes: int = limits.MAX_FILE_BYTES) -> bytes:
    """Return a file's content, unless it is missing, empty or too large."""
    try:
        size = path.stat().st_size
        if size <= most_bytes:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(most_bytes + 1)  # a pipe
            size = len(data)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    if size > most_bytes:
        raise InputError(f"{path}: the file exceeds the limit of {most_bytes // 10**6:,} MB")
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    return data


def unzipped(data: bytes, path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a readable gzip file ({error})") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise too_large(path)
    return data


def too_large(path: Path) -> InputError:
    """Build the error for a file that is too large once it is unpacked."""
    return InputError(f"{path}: unpacks beyond the limit of {limits.MAX_FILE_BYTES // 10**6} MB")


def decode(data: bytes, path: Path, notes: list[str], encoding: str | None = None) -> str:
    """Return text with Unix line ends. `encoding` serves a file that is not Unicode."""
    codec = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if not codec and head.count(0) > len(head) / 8:  # Unmarked UTF-16: every other byte is zero.
        codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not codec and b"\0" in data.rstrip(b"\0"):
        raise InputError(f"{path}: this is not a text file: it holds a zero byte")
    try:
        try:
            text = data.decode(codec or "utf-8")
        except UnicodeDecodeError:
            if codec:
                raise
            text = data.decode(encoding or _guess(data, path, notes))
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{path}: cannot be read as text ({error}); save it as UTF-8") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _local_code_page() -> str | None:
    """Return the code page in which this user's spreadsheets would save."""
    names = "LC_ALL", "LC_CTYPE", "LANG", "LANGUAGE"
    for language in filter(None, map(os.environ.get, names)):
        for codec, languages in _LANGUAGES.items():
            if re.match(rf"({languages.replace(' ', '|')})(?![a-z])", language):
                return codec
    codec = locale.getencoding().replace("cp936", "gb18030")  # Windows names it itself.
    return codec if codec in _LANGUAGES else None


def _reads_as_words(data: bytes, codec: str) -> bool:
    text = data.decode(codec, "replace")
    return all(
        c.isascii() or c.isalpha() or c in "°–—’€\xa0\u3000（），、－．" or c.isdecimal()
        for c in text
    )


def _guess(data: bytes, path: Path, notes: list[str]) -> str:
    mended = data.decode("utf-8", "replace")
    damaged = mended.count("\ufffd")
    if len(mended) - len(mended.encode("ascii", "ignore")) > 3 * damaged:  # Mostly sound UTF-8.
        row = mended.count("\n", 0, mended.index("\ufffd")) + 1
        raise InputError(f"{path}, row {row}: a stray byte in UTF-8; retype it, or give --encoding")
    telling = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    codec = _local_code_page()
    if not (codec and _reads_as_words(telling, codec)):
        codec = _detect(telling, path)
    words = re.findall(r'[^\t;,|"\n]+', telling.decode(codec, "replace"))
    shown = ", ".join([repr(word.strip()[:40]) for word in words if not word.isascii()][:3])
    notes.append(f"{path}: not Unicode, so read as {codec}: {shown}; if wrong, give --encoding")
    return codec


def _detect(data: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(data, cp_isolation=_CODE_PAGES, threshold=1.0))
    if not matches:
        raise InputError(f"{path}: cannot tell its encoding; save it as UTF-8, or give --encoding")
    # Detectors are erratic on a few words. Accents scattered among plain letters suggest Western.
    if not re.search(rb"[\x80-\xff]{3}", data) and _reads_as_words(data, "cp1252"):
        letters = {c for c in data.decode("cp1254", "replace") if not c.isascii()}
        turkish = letters & {*"ğĞıİşŞ"} and letters <= {*"ğĞıİşŞçÇöÖüÜâî"}
        return "cp1254" if turkish else "cp1252"
    return matches[0].encoding
