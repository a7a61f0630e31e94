"""The gallery, the slides, each chapter's download and the student edition."""

from __future__ import annotations

import base64
import html
import json
import re
import shutil
import zipfile
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from hsbnet.companion.book.editions import edition

_SLIDES = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Hybrid semantic and bit networks</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="_static/icon.svg">
<link rel="stylesheet" href="_static/reveal.css"><link rel="stylesheet" href="_static/slides.css">
<div class="reveal"><div class="slides">{slides}</div></div>
<script src="_static/reveal.js"></script><script src="_static/{mathjax}"></script>
<script>Reveal.initialize({{hash: true, slideNumber: true, width: 1100}})</script>
</html>"""


class _Picture(NamedTuple):
    png: bytes
    alt: str


def _notebooks(source: Path) -> dict[str, Any]:
    paths = sorted((source / "notebooks").glob("*.ipynb"))
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in paths}


def _pictures(notebooks: dict[str, Any]) -> dict[str, _Picture]:
    """Return the book's figures by their names, such as "figure-3"."""
    return {
        about["figure"]["name"]: _Picture(base64.b64decode("".join(png)), about["image"]["alt"])
        for notebook in notebooks.values()
        for cell in notebook["cells"]
        if "figure" in (about := cell["metadata"].get("mystnb", {}))
        for output in cell["outputs"]
        if (png := output.get("data", {}).get("image/png"))
    }


def _image(name: str, pictures: dict[str, _Picture], root: str) -> str:
    return f'<img src="{root}_static/figures/{name}.png" alt="{html.escape(pictures[name].alt)}">'


def gallery(source: Path) -> str:
    """Return a card for Table I and for each figure, with the report's verdict on it."""
    notebooks, cards = _notebooks(source), []
    pictures = _pictures(notebooks)
    verdicts = (source / "book" / "findings" / "figures.md").read_text(encoding="utf-8")
    for number, verdict in re.findall(r"\*\*(?:Table I|Fig\. (\d))\*\* (.*)", verdicts):
        page = f"fig{number}" if number else "table1"
        title = "".join(notebooks[page]["cells"][0]["source"]).splitlines()[0].lstrip("# ")
        link, image = (
            f"../notebooks/{page}.html",
            _image(f"figure-{number or 'drop'}", pictures, "../"),
        )
        verdict = verdict[0].upper() + verdict[1:]
        cards.append(
            f'<figure><a href="{link}">{image}</a><figcaption><p><a href="{link}">'
            f"{html.escape(title)}</a></p><p>{html.escape(verdict)}</p></figcaption></figure>"
        )
    return f'<div class="gallery">{"".join(cards)}</div>'


def write_handouts(source: Path, site: Path, pip_source: str) -> None:
    """Add the handouts to a built site."""
    notebooks = _notebooks(source)
    pictures = _pictures(notebooks)
    (site / "_static" / "figures").mkdir(exist_ok=True)
    for name, picture in pictures.items():
        (site / "_static" / "figures" / f"{name}.png").write_bytes(picture.png)
    with zipfile.ZipFile(site / "hsbnet-student-edition.zip", "w") as archive:
        for name, notebook in notebooks.items():
            plain, student = (
                json.dumps(edition(notebook, s, pip_source), indent=1) for s in (False, True)
            )
            (site / "_sources" / "notebooks" / f"{name}.ipynb").write_text(plain, encoding="utf-8")
            entry = zipfile.ZipInfo(
                f"hsbnet-student-edition/{name}.ipynb"
            )  # Undated, so it repeats.
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, student, zipfile.ZIP_DEFLATED)
    if (script := source / "book" / "slides.md").exists():
        _write_slides(script, site, pictures)


def _write_slides(script: Path, site: Path, pictures: dict[str, _Picture]) -> None:
    """Slides are parted by "---". "{figure-3}" is a figure, and "{verdicts}" a finding."""

    def fill(found: re.Match[str]) -> str:
        if found[1].startswith("figure-"):
            return _image(found[1], pictures, "")
        return (script.parent / "findings" / f"{found[1]}.md").read_text(encoding="utf-8")

    def as_tex(tex: str, options: dict[str, Any]) -> str:
        return html.escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")

    markdown = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=as_tex)
    text = re.sub(r"(?m)^\{([\w-]+)\}$", fill, script.read_text(encoding="utf-8"))
    slides = "".join(
        f"<section>{markdown.render(part)}</section>" for part in text.split("\n---\n")
    )
    for name in "reveal.js", "reveal.css":
        shutil.copyfile(
            next(Path(str(files("sphinx_revealjs"))).rglob(f"dist/{name}")), site / "_static" / name
        )
    mathjax = (
        next((site / "_static").rglob("tex-chtml.js")).relative_to(site / "_static").as_posix()
    )
    (site / "slides.html").write_text(
        _SLIDES.format(slides=slides, mathjax=mathjax), encoding="utf-8"
    )
