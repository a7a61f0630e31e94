"""Pictures that a reader can move. Each shows a still one wherever scripts do not run."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

STILLS = Path(__file__).parent / "stills"  # `tools/live_stills.py` takes them.
_LIVE = {  # Each live picture's attributes, and what its still one shows.
    "link": ('class="live-link"', "Packets in two queues, beside sliders and a table of results."),
    "small-link": (
        'class="live-link" data-size="small"',
        "Packets wait for an encoder, then in a buffer, and are sent or dropped.",
    ),
    "network": ('class="live-network"', "A map of users and their stations, beside each budget."),
}
_TURN_PAGE = (
    "this.closest('figure').querySelectorAll('.frame')"
    ".forEach((frame, k) => { frame.hidden = k != this.value; })"
)


def _image(png: bytes, alt: str) -> str:
    data = base64.b64encode(png).decode()
    return f'<img src="data:image/png;base64,{data}" alt="{html.escape(alt)}">'


def _display(markup: str, text: str) -> None:
    from IPython.display import display

    display({"text/html": markup, "text/plain": text}, raw=True)


def live_html(name: str) -> str:
    """Return a still picture, in the element that the scripts of `book/static/live` take over."""
    attributes, alt = _LIVE[name]
    still = _image((STILLS / f"{name}.png").read_bytes(), alt)
    caption = "A still picture. It moves in the book's page, with JavaScript on."
    return (
        f'<div id="live-{name}" {attributes}><figure class="live-still">{still}'
        f"<figcaption><p>{caption}</p></figcaption></figure></div>"
    )


def live(name: str) -> None:
    """Show the live "link" or "network"."""
    _display(live_html(name), f"<the live {name}>")


def as_frame(figure: Figure, alt: str) -> str:
    """Turn a figure into a frame for `flipbook`, and close it."""
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100, metadata={"Software": None})
    plt.close(figure)
    return _image(picture.getvalue(), alt)


def flipbook(name: str, frames: Mapping[str, str], caption: str, first: int = 0) -> None:
    """Show one of several frames of HTML, each over its label, with a slider that picks it."""
    pages = "".join(
        f'<div class="frame"{"" if k == first else " hidden"}>{frame}'
        f"<p><b>{html.escape(label)}</b></p></div>"
        for k, (label, frame) in enumerate(frames.items())
    )
    caption = html.escape(caption)
    slider = (
        f'<input type="range" max="{len(frames) - 1}" value="{first}" style="width: 80%" '
        f'autocomplete="off" aria-label="{caption}" oninput="{_TURN_PAGE}">'
    )
    figure = f"{pages}{slider}<figcaption><p>{caption}</p></figcaption>"
    _display(f'<figure class="flipbook" id="slider-{name}">{figure}</figure>', f"<{caption}>")
