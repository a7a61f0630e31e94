"""Photograph the live pictures, for print, for notebooks and for pages without JavaScript.

Usage: python tools/live_stills.py
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from hsbnet.companion.book import live
from hsbnet.companion.interactive import STILLS, live_html

STATIC = Path(__file__).resolve().parents[1] / "book" / "static"


@contextmanager
def page_with(name: str) -> Iterator[Page]:
    """Yield a page that holds one live picture alone, paused."""
    names = live.SCRIPTS[name.removeprefix("small-")][1:]  # The first is the data, made below.
    scripts = [live.data_script(), *((STATIC / n).read_text("utf-8") for n in names)]
    style = (STATIC / "live" / "live.css").read_text("utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 780, "height": 700}, reduced_motion="reduce")
        page.set_content(
            f"<style>body {{ font-family: sans-serif }} {style}</style>{live_html(name)}"
            + "".join(f"<script>{script}</script>" for script in scripts)
        )
        yield page


if __name__ == "__main__":
    for name in ("link", "small-link", "network"):
        with page_with(name) as page:
            if name != "network":  # Until the measurements have settled.
                view = "document.querySelector('.live-link').view"
                page.evaluate(f"{view}.advance(200000); {view}.draw()")
            page.locator(".live-app").screenshot(path=STILLS / f"{name}.png")
