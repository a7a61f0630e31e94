"""The book's Sphinx extension: reference pages made from the code, and pages that work offline."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import re
import shutil
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import hsbnet
from hsbnet import limits
from hsbnet.cli.grammar import build_commands
from hsbnet.companion.book import handouts, links
from hsbnet.companion.markdown import markdown_table
from hsbnet.files.columns import LAYOUTS
from hsbnet.settings import DEFAULTS, FIELDS, PRESETS


def _allowed(allowed: Any) -> str:
    if allowed is None:
        return "text"
    if isinstance(allowed[0], str):
        return ", ".join(f"`{choice}`" for choice in allowed)
    return "{:g} to {:g}".format(*allowed)


def _settings() -> str:
    rows = [
        (
            f"`{row['name']}`",
            row["meaning"] + (f" ({row['symbol']})" if row["symbol"] else ""),
            f"{row['value']} {row['unit']}",
            _allowed(FIELDS[row["name"]].metadata["allowed"]),
            row["origin"],
        )
        for row in DEFAULTS.describe()
    ]
    return markdown_table(["Name", "Meaning", "Default", "Allowed", "Origin"], rows)


def _closest() -> str:
    return ", ".join(f"`{name}={value}`" for name, value in PRESETS["closest"].items())


def _commands() -> str:
    sections = []
    for name, parser in build_commands()[1].items():
        rows = []
        for action in parser._actions[1:]:
            value = action.metavar or " or ".join(action.choices or ())
            flag = "`" + " ".join([*action.option_strings, str(value)]).strip() + "`"
            meaning = re.sub(
                r"--\w+", r"`\g<0>`", argparse.HelpFormatter(name)._expand_help(action)
            )
            rows.append((flag, meaning + " (required)" * action.required))
        table = markdown_table(["Option", "Meaning"], rows)
        sections.append(f"## hsbnet {name}\n\n{parser.description}\n\n{table}")
    return "\n\n".join(sections)


def _columns() -> str:
    sections = []
    for layout in LAYOUTS:
        rows = []
        for column in layout.columns:
            others = ", ".join(
                f"`{re.split('[*?]', word)[0]}`" for word in column.spellings.split()
            )
            about = column.meaning, _allowed(column.allowed), others, ", ".join(column.factors)
            rows.append((f"`{column.name}`", *about))
        table = markdown_table(["Column", "Meaning", "Allowed", "Also understood", "Units"], rows)
        sections.append(f"### {layout.name}\n\nUp to {layout.most_rows:,} rows.\n\n{table}")
    return "\n\n".join(sections)


def _limits() -> str:
    names = [name for name in vars(limits) if name.startswith("MAX_")]
    rows = [(n[4:].lower().replace("_", " "), f"{getattr(limits, n):,}") for n in names]
    return markdown_table(["Size", "Limit"], rows)


def _api() -> str:
    """List the package's own names, and then what each public module adds."""
    found = pkgutil.walk_packages(hsbnet.__path__, "hsbnet.")
    hidden = "hsbnet.companion", "hsbnet.codec", "hsbnet._"  # The codec's own page describes it.
    paths = [m.name for m in found if not m.name.startswith(hidden)]
    sections = []
    for module in hsbnet, *map(importlib.import_module, paths):
        entries = []
        for name in vars(module).get("__all__", ()):
            value = getattr(module, name)
            if callable(value) and (module is hsbnet or name not in dir(hsbnet)):
                directive = f"autofunction:: {module.__name__}.{name}"
                if isinstance(value, type):
                    signature = "(**changes)" * (name == "Settings")
                    directive = f"autoclass:: {module.__name__}.{name}{signature}\n   :members:"
                entries.append(f".. {directive}")
        if entries:
            sections += [f"## {module.__name__}", "```{eval-rst}", *entries, "```"]
    return "\n\n".join(sections)


def _fill_in(app: Any, page: str, source: list[str]) -> None:
    makers = {f.__name__[1:]: f for f in (_settings, _closest, _commands, _columns, _limits, _api)}
    makers["gallery"] = partial(handouts.gallery, Path(app.srcdir))
    source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda found: makers[found[1]](), source[0])


def _hide_field_stubs(app: Any, kind: str, name: str, value: Any, options: Any, doc: Any) -> None:
    if doc and doc[0].startswith("Alias for field number"):  # Python's filler for a named tuple.
        doc.clear()


def _link_repository(app: Any, config: Any) -> None:
    """Show the repository and Binder buttons only once `repository.url` is set."""
    options = config.html_theme_options
    known = bool(options.get("repository_url"))
    options["use_repository_button"] = known
    options["launch_buttons"] = {}
    if known:
        options["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }


def _choose_scripts(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if "Plotly.newPlot" in context.get("body", ""):
        app.add_js_file("plotly.min.js")
    for kind in "script_files", "css_files":  # Thebe is unused, and its snippet raises an error.
        context[kind][:] = [f for f in context[kind] if "thebe" not in repr(vars(f)).lower()]


def _finish(app: Any, error: Exception | None) -> None:
    if error is None:
        options = app.config.html_theme_options
        address, branch = options.get("repository_url"), options.get("repository_branch")
        pip_source = f"git+{address}@{branch or 'main'}" if address else ""
        handouts.write_handouts(Path(app.srcdir), Path(app.outdir), pip_source)
        script = files("plotly") / "package_data" / "plotly.min.js"
        shutil.copyfile(str(script), Path(app.outdir, "_static", "plotly.min.js"))


def setup(app: Any) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("config-inited", _link_repository)
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", _hide_field_stubs)
    app.connect("source-read", _fill_in)
    app.connect("html-page-context", _choose_scripts, priority=900)
    app.connect("doctree-resolved", links.add_links)
    app.connect("build-finished", _finish, priority=900)
    return {"parallel_read_safe": True}
