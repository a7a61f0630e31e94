"""What the site has beside its pages: the gallery, the downloads, the class pack and the slides."""

from __future__ import annotations

import html
import json
import re
from pathlib import Path

from hsbnet.companion.book import chapters
from hsbnet.companion.book.class_pack import write_class_pack
from hsbnet.companion.book.editions import edition
from hsbnet.companion.book.slides import write_slides

_SHOWS = {  # Each chapter of the gallery: its figure, and what that shows.
    "table1": ("drop", "Users and stations lie at random, and most links are strong."),
    "fig3": ("3", "The wait for the encoder climbs steeply as more packets arrive."),
    "fig4": ("4", "A larger buffer adds delay only when the radio is too slow."),
    "fig5": ("5", "Packet loss collapses once there is enough bandwidth."),
    "fig6": ("6", "More stations carry more messages, most of all under Algorithm 1."),
    "fig7": ("7", "With more users to serve, Algorithm 1 carries fewer messages."),
    "fig8": ("8", "The more knowledge the two ends share, the more messages get through."),
    "fig9": ("9", "Algorithm 1 gives most users just enough, and the rest to a few."),
}


def gallery(source: Path) -> str:
    """Return a card for Table I and for each figure, with the report's verdict on it."""
    notebooks, cards = chapters.notebooks(source), []
    pictures = chapters.pictures(notebooks)
    findings = (source / "book" / "findings" / "figures.md").read_text(encoding="utf-8")
    verdicts = dict(re.findall(r"\*\*(.*?)\*\* (.*)", findings))
    for page, (figure, sentence) in _SHOWS.items():
        title, link = chapters.title(notebooks[page]), f'<a href="../notebooks/{page}.html">'
        verdict = html.escape(verdicts[title.partition(":")[0]])
        cards.append(
            f"<figure>{link}{pictures[f'figure-{figure}'].image('../')}</a><figcaption>"
            f"<p>{link}{html.escape(title)}</a></p><p>{sentence} <b>{verdict}</b></p>"
            "</figcaption></figure>"
        )
    return f'<div class="gallery">{"".join(cards)}</div>'


def write_handouts(source: Path, site: Path, pip_source: str) -> None:
    """Add the handouts to a built site."""
    notebooks = chapters.notebooks(source)
    for name, notebook in notebooks.items():
        plain = json.dumps(edition(notebook, False, pip_source), indent=1)
        (site / "_sources" / "notebooks" / f"{name}.ipynb").write_text(plain, encoding="utf-8")
    write_class_pack(source, site / "hsbnet-student-edition.zip", pip_source)

    pictures = chapters.pictures(notebooks)
    (site / "_static" / "figures").mkdir(exist_ok=True)
    for name, picture in pictures.items():
        (site / "_static" / "figures" / f"{name}.png").write_bytes(picture.png)
    if (script := source / "book" / "slides.md").exists():
        write_slides(script, site, pictures)
