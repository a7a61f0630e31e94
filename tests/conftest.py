from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from hsbnet.cli.grammar import main

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, suppress_health_check=[*HealthCheck]
)
settings.load_profile("quick")


@pytest.fixture
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data, ../shared/data, is absent")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line, and return its exit code, output and errors."""

    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run
