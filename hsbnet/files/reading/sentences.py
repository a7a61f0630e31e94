"""Read sentences from lines, an open file, a path or a tree of folders, and leave out markup."""

from __future__ import annotations

import csv
import html
import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, NamedTuple

from hsbnet.errors import InputError
from hsbnet.files.reading.text import decode, read_bytes, unzipped
from hsbnet.notes import first_few, tell

Text = str | os.PathLike[str] | IO[Any] | Iterable[str | os.PathLike[str]]

_LIKE_A_FILE = re.compile(r".*\.[A-Za-z]\w{0,7}|\S*[/\\]\S*")
_NOT_TEXT = re.compile(r"(?i)(readme|licen[cs]e|copying|citation)(\.\w+)?|thumbs\.db|desktop\.ini")
_CODEC_LIST = ".hsbnet-codec.json"  # marks a folder that `train` wrote

_HIDDEN = re.compile(r"(?is)<(script|style|head)\b.*?</\1\s*>|<!--.*?-->")
_TAG = re.compile(r"</?[A-Za-z][\w:.-]*(\s[^<>]*=[^<>]*|\s*)/?>|<[?!][^<>]*>|\{\\[^{}]*\}")
_CUE_TIME = re.compile(r"(\d+:)?\d\d:\d\d[.,]\d+ *--> *\d.*")
_COLUMNS = re.compile(r".*(\t|\|\|\|).*|\{.*[:{].*\},?|\[\s*\".*\],?")  # also JSON lines


class Corpus(NamedTuple):
    """Sentences in their order, with an empty one for each blank line."""

    lines: list[str]
    files: list[Path]


def read_text(
    text: Text,
    encoding: str | None = None,
    notes: list[str] | None = None,
    *,
    likely_files: bool = True,
) -> Corpus:
    """Read a text in any of its forms. Remarks are appended to `notes`, or else printed.

    Strings are taken as paths if each of them exists or looks like a path. Without
    `likely_files`, one of them must also be a file that exists.
    """
    remarks: list[str] = []
    files: list[Path] = []
    if hasattr(text, "read"):
        where = str(getattr(text, "name", "an open file"))
        lines = _clean(_read_open(text, where, encoding, remarks), where, remarks)
    elif _are_paths(items := _items(text), likely_files):
        files = files_of(items, remarks)
        lines = [line for file in files for line in _read_file(file, encoding, remarks)]
        where = _describe(files)
    else:
        where, lines = "", _clean([str(item) for item in items], "the text", remarks)
    if where:
        if not any(lines):
            raise InputError(f"{where}: the text holds no sentence")
        remarks.append(f"read {sum(map(bool, lines)):,} sentences from {where}")
    if notes is None:
        tell(remarks)
    else:
        notes += remarks
    return Corpus(lines, files)


def files_of(text: Any, notes: list[str] | None = None) -> list[Path]:
    """Return the files that are named, and those at any depth in the folders that are."""
    found = []
    for path in map(Path, _items(text)):
        inside = _walk(path) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path}: the folder holds no file")
        texts = [file for file in inside if not _NOT_TEXT.fullmatch(file.name)] or inside
        if notes is not None and (skipped := [file for file in inside if file not in texts]):
            notes.append(f"skipped {_describe(skipped)}, as not part of the text")
        found += texts
    return found


def _walk(folder: Path) -> list[Path]:
    files = []
    for path in sorted(folder.glob("[!.]*"), key=lambda path: path.name):
        if path.is_file():
            files.append(path)
        elif path.is_dir() and not path.is_symlink() and not (path / _CODEC_LIST).exists():
            files += _walk(path)
    return files


def _items(text: Any) -> list[Any]:
    if isinstance(text, str) and "\n" in text:
        return text.splitlines()
    if isinstance(text, str | os.PathLike):
        return [text]
    items = [*text] if isinstance(text, Iterable) else [text]
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"a sentence must be a string, not {item!r:.60}")
    return items


def _are_paths(items: list[Any], likely_files: bool) -> bool:
    if any(isinstance(item, os.PathLike) for item in items):
        return True
    if not likely_files:
        return all(map(_LIKE_A_FILE.fullmatch, items)) and any(map(os.path.isfile, items))
    if len(items) == 1:  # Nothing is trained on, or measured with, one sentence.
        return len(items[0].split()) == 1 or _may_be_path(items[0])
    return bool(items) and all(map(_may_be_path, items))


def _may_be_path(item: str) -> bool:
    return bool(_LIKE_A_FILE.fullmatch(item)) or os.path.exists(item)


def _describe(files: list[Path]) -> str:
    names = first_few([*map(str, files)], 3)
    return names if len(files) == 1 else f"{len(files):,} files ({names})"


def _read_open(file: Any, name: str, encoding: str | None, notes: list[str]) -> list[str]:
    try:
        content = file.read()
    except UnicodeError as error:
        raise InputError(f"{name}: cannot be read as text ({error}); pass its path") from None
    if isinstance(content, bytes):
        content = decode(unzipped(content, Path(name)), Path(name), notes, encoding)
    return [*io.StringIO(content, newline=None)]


def _read_file(path: Path, encoding: str | None, notes: list[str]) -> list[str]:
    content = decode(unzipped(read_bytes(path), path), path, notes, encoding)
    return _clean(content.removesuffix("\n").split("\n"), str(path), notes)


def _clean(lines: list[str], where: str, notes: list[str]) -> list[str]:
    """Return the language in these lines, or raise if they are rows of a table."""
    lines = [line.replace("\ufeff", "").strip() for line in lines]
    if any(map(_CUE_TIME.fullmatch, lines)):
        lines = _cues(lines)
        notes.append(f"{where}: read as subtitles, with a sentence for each cue")
    lines = _without_tags(lines, where, notes)
    _refuse_table(lines, where)
    return lines


def _cues(lines: list[str]) -> list[str]:
    """Return the text of each subtitle: from its line of times, up to a blank line."""
    cues: list[list[str]] = []
    within_cue = False
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if _CUE_TIME.fullmatch(line):
            cues.append([])
            within_cue = True
        elif not line or (line.isdecimal() and _CUE_TIME.fullmatch(following)):
            within_cue = False
        elif within_cue:
            cues[-1].append(line)
    return [" ".join(cue) for cue in cues if cue]


def _without_tags(lines: list[str], where: str, notes: list[str]) -> list[str]:
    whole = "\n".join(lines)
    first = _TAG.search(whole)
    if not first:
        return lines
    notes.append(f"{where}: markup such as {first[0][:60]!r} is left out")
    kept = []
    for line in _HIDDEN.sub("<hidden>", whole).split("\n"):
        words = " ".join(html.unescape(_TAG.sub("", line)).split())
        if words or not line:
            kept.append(words if words != line and "\t" not in line else line)
    return kept


def _refuse_table(lines: list[str], where: str) -> None:
    filled = [line for line in lines if line]
    rows = [line for line in filled if _COLUMNS.fullmatch(line)]
    if where.lower().removesuffix(".gz").endswith(".csv"):
        rows = [line for line in filled if len(next(csv.reader([line]))) > 1 or ";" in line]
    if len(rows) > max(len(filled) / 2, 1):
        raise InputError(
            f"{where}: its lines are rows of a table, such as {rows[0][:100]!r}; "
            "save the one column that you want, with a sentence on each line"
        )
