"""The committed notebooks, and the machinery that reruns them."""

import ast
import json
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

from hsbnet import Settings
from hsbnet.companion import reproduce

ROOT = Path(__file__).parents[2]
NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in (ROOT / "notebooks").glob("*.ipynb")}


def text_of(name):
    return "\n".join(cell.source for cell in NOTEBOOKS[name].cells)


@pytest.mark.parametrize("name", sorted(NOTEBOOKS))
def test_each_notebook_was_run_in_order_at_the_defaults_without_warnings(name):
    code = [cell for cell in NOTEBOOKS[name].cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "parameters" in code[0].metadata.tags
    outputs = [output for cell in code for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert "This run uses" not in json.dumps(outputs)
    assert f"notebooks/{name}\n" in (ROOT / "_toc.yml").read_text()


def test_every_exercise_has_a_solution_that_checks_itself():
    text = "\n".join(map(text_of, NOTEBOOKS))
    solutions = dict(re.findall(r"\{solution-start\} (\S+)(.*?)\{solution-end\}", text, re.DOTALL))
    assert sorted(solutions) == sorted(re.findall(r":label: (\S+)", text))
    assert len(solutions) >= 25
    assert [label for label, code in solutions.items() if "assert" not in code] == []


def test_the_index_finds_every_equation():
    index = (ROOT / "book" / "equations.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| \((\d+)\) .*notebooks/(\w+)\.ipynb\) \| `(.+)` \|", index)
    assert [int(row[0]) for row in rows] == list(range(1, 40))
    for number, notebook, code in rows:
        assert rf"\tag{{{number}}}" in text_of(notebook)
        if code.startswith("test_"):
            assert f"def {code}(" in (ROOT / "tests/link/test_ptq.py").read_text(encoding="utf-8")
        else:
            assert callable(pkgutil.resolve_name(f"hsbnet.{code}"))


def test_the_defaults_are_the_rounded_fit():
    outputs = json.dumps([cell.get("outputs") for cell in NOTEBOOKS["calibration"].cells])
    fit = re.search(r"The rounded fit is `(.*?)`", outputs)[1]
    assert Settings(**ast.literal_eval(fit)) == Settings()


def test_the_readme_and_front_page_repeat_the_notebooks_findings():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert runpy.run_path(str(ROOT / "tools" / "refresh.py"))["with_findings"](readme) == readme
    for finding, name in ("verdicts", "report"), ("optimum", "optimal"):
        outputs = [o for cell in NOTEBOOKS[name].cells for o in cell.get("outputs", ())]
        shown = [output.get("data", {}).get("text/markdown") for output in outputs]
        assert (ROOT / f"book/findings/{finding}.md").read_text(encoding="utf-8").strip() in shown


def test_nbval_fails_when_a_model_constant_changes(tmp_path):
    shutil.copytree(ROOT / "hsbnet", tmp_path / "hsbnet")
    link = tmp_path / "hsbnet" / "link" / "quality.py"
    link.write_text(link.read_text("utf-8").replace("/ (2 * np", "/ (2.01 * np"), "utf-8")
    result = subprocess.run(
        [sys.executable, "-P", "-m", "pytest", "-x", "--color=no", "notebooks/fig3.ipynb"],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert "Cell outputs differ" in result.stdout and "by hand" in result.stdout


def test_plain_papermill_refuses_a_misspelt_parameter_and_accepts_a_setting(tmp_path):
    def run(**parameters):
        given = {"quick": True, "out_dir": str(tmp_path)} | parameters
        with reproduce._kernel(tmp_path, 1):
            papermill.execute_notebook(str(ROOT / "notebooks/fig4.ipynb"), None, given)

    with pytest.raises(papermill.PapermillExecutionError, match="did you mean 'buffer_sizes'"):
        run(bufer_sizes=[5])
    run(buffer_sizes=[5], bandwidths_hz=[1e12], slot_s=2e-3)
    assert pd.read_csv(tmp_path / "data/fig4.csv").analysis.tolist() == [pytest.approx(2e-3)]


def test_any_number_of_jobs_gives_the_same_files_and_leaves_the_sources_alone(cli, tmp_path):
    def contents(*folders):
        files = [path for folder in folders for path in sorted(folder.rglob("*"))]
        return [(path.name, path.read_bytes()) for path in files if path.is_file()]

    sources = contents(ROOT / "notebooks", ROOT / "book")
    for jobs in 1, 2:
        words = "--figure", 6, "--quick", "--no-book", "--seed", 5, "--jobs", jobs
        assert cli("reproduce", *words, "--out", tmp_path / f"café {jobs}")[0] == 0
    made = contents(tmp_path / "café 1")
    assert {"fig6.ipynb", "fig6.png", "fig6.pdf", "fig6.csv"} <= dict(made).keys()
    assert made == contents(tmp_path / "café 2")
    assert sources == contents(ROOT / "notebooks", ROOT / "book")


def test_a_failed_cell_fails_the_command_and_keeps_earlier_results(cli, tmp_path, monkeypatch):
    broken = nbformat.v4.new_notebook(metadata=NOTEBOOKS["fig3"].metadata)
    broken.cells = [nbformat.v4.new_code_cell("1 / 0")]
    for folder in "notebooks", "out":
        (tmp_path / folder).mkdir()
    nbformat.write(broken, tmp_path / "notebooks" / "fig3.ipynb")
    (tmp_path / "out" / "run.json").write_text("earlier")
    monkeypatch.setattr(reproduce, "SOURCES", tmp_path)
    code, _, errors = cli("reproduce", "--out", tmp_path / "out")
    assert code == 1 and "fig3.ipynb failed" in errors and "ZeroDivisionError" in errors
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]
