import json
import subprocess
import sys

import pytest

import hsbnet

LINK = "link", "--mode", "semantic", "--bandwidth-hz", "1.55e6", "--sinr-db", "0"


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_link(cli):
    assert strict(cli(*LINK, "--tau", "0.5", "--json")[1]) == pytest.approx(
        {
            "coding_delay_s": 7e-3,
            "transmit_delay_s": 2.412602e-3,
            "delay_s": 9.412602e-3,
            "loss_ratio": 1.200212e-4,
            "qos_bandwidth_hz": 1.252e6,
        },
        rel=1e-3,
    )
    assert "9.1 ms" in cli(*LINK, "--tau", "0.5", "--set", "model=corrected")[1]


def test_infinity_is_null(cli):
    result = strict(cli(*LINK, "--tau", "0", "--json")[1])
    assert result["delay_s"] is result["qos_bandwidth_hz"] is None


@pytest.mark.parametrize("method", hsbnet.METHODS)
def test_solve(cli, method):
    result = strict(cli("solve", "--example", "--method", method, "--json")[1])
    rates = [link["message_rate_msg_s"] for link in result["links"]]
    assert result["throughput_msg_s"] == pytest.approx(sum(rates))
    assert len(rates) + len(result["unserved"]) == 36
    assert (result["upper_bound_msg_s"] is not None) == (method in ("optimal", "fast"))


def test_the_summary_explains_the_unserved(cli):
    assert "gatehouse: (16d) loss" in cli("solve", "--example")[1]


def test_saved_settings_rerun_the_same_drop(cli, tmp_path):
    first = cli("solve", "--set", "n_users=9", "--seed", "4", "--json", "--out", tmp_path)[1]
    assert cli("solve", "--config", tmp_path / "settings.toml", "--seed", "4", "--json")[1] == first


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["slove"], "did you mean 'solve'"),
        (["solve", "--metod", "fast"], "did you mean '--method'"),
        (["solve", "--method", "fastt"], "did you mean 'fast'"),
        (["solve", "--set", "n_user=3"], "did you mean 'n_users'"),
        (["solve", "--set", "n_users"], "NAME=VALUE"),
        (["solve", "--seed", "-1"], "seed must be"),
        (["solve", "--users", "absent.csv"], "absent.csv: cannot read"),
        (["solve", "--example", "--out", __file__], "cannot write there"),
        ([*LINK, "--tau", "80"], "tau must lie between 0 and 1"),
        ([*LINK, "--bandwidth-hz", "nan"], "bandwidth_hz"),
        (["link"], "required"),
        (["reproduce", "--figure", "12"], "invalid choice"),
        (["reproduce", "--jobs", "0"], "jobs must be"),
        (["sweep", "--vary", "n_users=3,3", "--out", "x.csv"], "repeats"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, words, message):
    code, output, errors = cli(*words)
    assert (code, output, errors.count("error:")) == (2, "", 1)
    assert message in errors


def test_help_imports_nothing_heavy():
    probe = "import sys, hsbnet.cli; hsbnet.cli.main([]); sys.exit('numpy' in sys.modules)"
    assert (
        b"reproduce"
        in subprocess.run([sys.executable, "-c", probe], check=True, capture_output=True).stdout
    )


def test_every_public_name_loads():
    assert len(hsbnet.__all__) > 30 and all(getattr(hsbnet, name) for name in hsbnet.__all__)


def test_the_codec_without_its_extra_gets_one_line_and_its_curve_needs_none():
    program = (
        "import sys, hsbnet.cli as c; sys.modules['torch'] = None;"
        "assert c.main('solve --method greedy --set b2m=codec --set n_users=5'.split()) == 0;"
        "sys.exit(c.main('codec send hello --sinr-db 0'.split()))"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1) and "[codec]" in result.stderr
