"""What the class pack has beside its chapters: the reference pages, and the live pictures."""

from __future__ import annotations

import base64
import inspect
import re
import textwrap
from pathlib import Path

import hsbnet
from hsbnet.companion.book import live, reference
from hsbnet.companion.interactive import live_html
from hsbnet.companion.markdown import markdown_table

#: The pages of `book/` that a student looks things up in, or that a chapter links to.
REFERENCE = (
    "glossary notation equations settings commands files sweeps codec speed rerun api "
    "architecture bibliography"
).split()

_LIVE_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>The live pictures</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<style>
body {{ max-width: 54em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 system-ui, sans-serif; }}
body {{ background: Canvas; }}
figcaption {{ display: none; }}
{style}
</style>
<script>
const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => {{
  document.documentElement.dataset.theme = dark.matches ? "dark" : "light";
}};
dark.onchange();
</script>
<h1>The live pictures</h1>
<p>This page needs no internet. Keep it beside the notebook, which says what to try.</p>
<noscript><p><b>These pictures are still, because scripts are off. In JupyterLab, press
“Trust HTML” above. Or open this file in a web browser.</b></p></noscript>
<h2 id="link">One link</h2>
<p>A phone's packets wait for the encoder and then for the radio. The table compares what is
measured with what the formulas predict.</p>
{link}
<h2 id="network">A network</h2>
<p>Each user needs a station, a mode and some bandwidth. Drag a user or a station, and compare the
methods.</p>
{network}
{scripts}
</html>"""


def live_page(source: Path) -> str:
    """Return both live pictures as one web page, which needs no other file."""
    static = source / "book" / "static"
    scripts = [live.data_script()]
    for name in dict.fromkeys([*live.SCRIPTS["link"], *live.SCRIPTS["network"]]):
        if name != "live/data.js":
            scripts.append((static / name).read_text("utf-8"))
    return _LIVE_PAGE.format(
        style=(static / "live" / "live.css").read_text("utf-8"),
        link=live_html("link"),
        network=live_html("network"),
        scripts="\n".join(f"<script>\n{script}</script>" for script in scripts),
    )


def plain_page(path: Path) -> str:
    """Return a page of the book as Markdown that needs neither Sphinx nor MyST."""

    def directive(found: re.Match[str]) -> str:
        kind, argument = found[1], found[2].strip()
        body = re.sub(r"(?m)^:[\w-]+:.*\n", "", found[3]).strip()
        if kind == "include":
            return plain_page(path.parent / argument)
        if kind == "glossary":
            return _glossary(body)
        if kind == "figure" and argument.endswith(".svg"):
            picture = base64.b64encode((path.parent / argument).read_bytes()).decode()
            return f'<img src="data:image/svg+xml;base64,{picture}" alt="">\n\n*{body}*'
        return f"**{argument or kind.capitalize()}**\n\n{body}"

    text = re.sub(r"(?ms)^```\{([\w-]+)\}(.*?)\n(.*?)^```$", directive, path.read_text("utf-8"))
    text = re.sub(r"\{\w+\}`~?", "`", text)  # A reference to the API becomes plain code.
    commands = "To list a command's options, run it with `--help`."
    return reference.fill_in(text, {"api": _api_in_brief, "commands": lambda: commands})


def _glossary(body: str) -> str:
    entries = re.findall(r"(?m)^(\S.*)\n((?:\n*  .*)+)", body)
    entries.sort(key=lambda entry: entry[0].casefold())
    return "\n\n".join(f"**{term}.** {textwrap.dedent(meaning)}" for term, meaning in entries)


def _api_in_brief() -> str:
    rows = []
    for name in vars(hsbnet)["__all__"]:
        if callable(value := getattr(hsbnet, name)):
            rows.append((f"`hsbnet.{name}`", (inspect.getdoc(value) or "").partition("\n")[0]))
    return (
        "## The main functions and classes\n\nThis copy gives one line on each. For the full "
        "description, run `help`, as in `help(hsbnet.solve)`.\n\n"
    ) + markdown_table(["Name", "Summary"], rows)
