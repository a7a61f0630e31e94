"""Run every example in the README and the book. Blocks marked `text` are not examples."""

import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest

import hsbnet
from hsbnet.companion.book import reproduce

ROOT = Path(__file__).parents[2]
PAGES = {p.name: p.read_text("utf-8") for p in [ROOT / "README.md", *ROOT.glob("book/*.md")]} | {
    path.name: "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
    for path in ROOT.glob("notebooks/*.ipynb")
}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(block, id=f"{page}-{number}")
        for page, text in sorted(PAGES.items())
        for number, block in enumerate(pattern.findall(text))
    ]


@pytest.fixture(autouse=True)
def among_the_example_files(tmp_path, monkeypatch):
    shutil.copytree(hsbnet.EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", blocks("bash"))
def test_commands(block, cli, monkeypatch):
    # Whole runs take minutes, and nbval makes one. Here `reproduce` runs a single quick notebook.
    whole, brief = reproduce.reproduce, {"names": ["fig5"], "quick": True, "book": False}
    monkeypatch.setattr(reproduce, "reproduce", lambda *a, **given: whole(*a, **given | brief))
    for line in block.splitlines():
        program, *words = shlex.split(line, comments=True)
        code, output, errors = cli(*words)
        assert (program, code) == ("hsbnet", 0), errors
        assert output


@pytest.mark.parametrize("block", blocks("python"))
def test_python(block):
    exec(block, {"__name__": "example"})


@pytest.mark.parametrize("block", blocks("toml"))
def test_settings_files(block):
    Path("example.toml").write_text(block)
    assert hsbnet.read_settings("example.toml") != hsbnet.Settings()
