"""The class pack: the student notebooks in reading order, a README, and hsbnet as a wheel."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import re
import zipfile
from collections.abc import Mapping
from importlib.metadata import distribution
from pathlib import Path

from hsbnet.companion.book import chapters
from hsbnet.companion.book.editions import edition

_PACKAGE = Path(__file__).resolve().parents[2]
_LEFT_OUT = {"__pycache__", "sources"}  # The book's sources hold the solutions.
_README = """\
# Hybrid semantic and bit networks: the class pack

These notebooks take you from a single queue to a whole wireless network. They follow a paper by
Xia et al., arXiv:2404.04162. You need basic probability and a little Python.

## Install

You need Python 3.11 to 3.14, and the internet for the libraries. In this folder, run:

```text
python -m venv .venv
source .venv/bin/activate
pip install {wheel} jupyterlab
jupyter lab
```

On Windows, the second line is `.venv\\Scripts\\activate`. If you have Jupyter already, or use
Colab, keep the `.whl` file beside a notebook, and its first cell installs hsbnet.

## Use

Open a notebook, and choose Run, Run All Cells. The first run compiles for up to a minute. Then
change a number in a cell, and run on from there.

- A ✓ says that the cell's result is also what the package computes, and a ✗ that it is not.
- Each exercise has an empty cell for your work. Where the answer is a number, a self-check follows.
- Figures are rough, for speed. For full quality, set `quick = False` in the cell of parameters.

## Reading order
{order}"""


def write_class_pack(source: Path, path: Path, pip_source: str) -> None:
    """Write the zip."""
    notebooks, parts = chapters.notebooks(source), chapters.parts(source)
    if "Start here" in parts:  # That is the report, which a student reads last.
        parts["The verdict"] = parts.pop("Start here")
    in_order = [name for names in parts.values() for name in names]
    file_names = {name: f"{k:02}_{name}.ipynb" for k, name in enumerate(in_order, 1)}

    contents, order = {}, ""
    for caption, names in parts.items():
        order += f"\n### {caption}\n\n"
        for name in names:
            order += f"- [{chapters.title(notebooks[name])}]({file_names[name]})\n"
            text = json.dumps(edition(notebooks[name], True, pip_source), indent=1)
            text = re.sub(r"(?<=\]\()(\w+)\.ipynb", lambda link: file_names[link[1]], text)
            contents[file_names[name]] = text.encode()
    wheel_name, wheel = _wheel()
    contents[wheel_name] = wheel
    contents["README.md"] = _README.format(wheel=wheel_name, order=order).encode()
    path.write_bytes(_zipped({f"{path.stem}/{name}": data for name, data in contents.items()}))


def _wheel() -> tuple[str, bytes]:
    """Pack this very copy of hsbnet, which need not be a checkout that a build tool could use."""
    contents = {}
    for path in sorted(_PACKAGE.rglob("*")):
        relative = path.relative_to(_PACKAGE.parent)
        if path.is_file() and not _LEFT_OUT & {*relative.parts}:
            contents[relative.as_posix()] = path.read_bytes()
    installed = distribution("hsbnet")
    stem = f"hsbnet-{installed.version}"
    for name in "METADATA", "WHEEL", "entry_points.txt", "licenses/LICENSE":
        contents[f"{stem}.dist-info/{name}"] = (installed.read_text(name) or "").encode()

    record, lines = f"{stem}.dist-info/RECORD", []
    for name, data in contents.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        lines.append(f"{name},sha256={digest},{len(data)}\n")
    contents[record] = "".join([*lines, f"{record},,\n"]).encode()
    return f"{stem}-py3-none-any.whl", _zipped(contents)


def _zipped(contents: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in contents.items():
            entry = zipfile.ZipInfo(name)  # Undated, so that equal builds give equal files.
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
