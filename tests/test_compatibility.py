"""What was released keeps working: import paths, names, arguments, flags and numbers."""

import importlib
import inspect
import json
import operator
import subprocess
import sys
from pathlib import Path

import pytest

import hsbnet
from hsbnet.cli.grammar import build_commands

STORED = Path(__file__).parent / "stored"
# The public names of commit 0ad8a3d. "name=" has a default, and after "*" it is a keyword.
SURFACE = json.loads((STORED / "surface-0.1.json").read_text())


@pytest.mark.parametrize("path", SURFACE["modules"])
def test_each_released_module_has_its_names_and_arguments(path):
    module = importlib.import_module(path)
    for name, arguments in SURFACE["modules"][path].items():
        value = operator.attrgetter(name)(module)
        if arguments is not None:
            signature = inspect.signature(value)
            positional = [word.rstrip("=") for word in arguments.partition("*")[0].split()]
            assert [*signature.parameters][: len(positional)] == positional, name
            words = arguments.replace("*", "").split()
            signature.bind(**{word.rstrip("="): None for word in words})
            signature.bind(**{word: None for word in words if not word.endswith("=")})


def test_each_released_flag_is_still_there():
    commands = build_commands()[1]
    for name, flags in SURFACE["flags"].items():
        assert {*flags.split()} <= commands[name]._option_string_actions.keys()


def test_an_old_path_is_the_new_module_in_a_fresh_program():
    program = (
        "from hsbnet.link import *; import hsbnet.ptq; from hsbnet import sinr; import hsbnet;"
        "assert hsbnet.ptq is hsbnet.link.ptq and hsbnet.ptq.__spec__.name == 'hsbnet.link.ptq';"
        "assert link_quality is hsbnet.link_quality and hsbnet.statistics and sinr.NormalDb"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_default_settings_give_the_released_numbers():
    problem = hsbnet.Problem(hsbnet.drop_network(seed=3, drop=1), closed_form=True)
    found = [hsbnet.solve(problem, method).throughput_msg_s for method in hsbnet.PAPER_METHODS]
    assert found == pytest.approx(
        [264913.94042, 193797.3536, 192512.21014, 134099.79663, 133323.78811], rel=1e-9
    )
