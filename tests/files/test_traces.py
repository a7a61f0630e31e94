"""SINR traces as people really save them, and their replay."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsbnet
from hsbnet import InputError, Settings, read_settings, simulate_link
from hsbnet.checks import replay

CASES = Path(__file__).parent / "cases"
SIX = (9, -1, 11, 4, 13, 7)


def samples(source, **options):
    notes = []
    found = read_settings(None, {"sinr_samples_db": source}, notes=notes, **options)
    return found.sinr_samples_db, "\n".join(notes)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize("name", ["bare.txt", "trace.npy", "ue.csv"])
def test_bare_samples_are_read(name):
    assert samples(CASES / "bare-samples" / name)[0] == SIX


@pytest.mark.parametrize(
    "content",
    [
        "# measured on Tuesday\r\n9.0e+00\r\n-1\r\nnan\r\n11\r\n\r\n4\r\n13\r\n7",
        "9,0\n-1,0\n11\n4\n13\n7\n",
        "9 dB\n−1 dB\n11 dB\n4 dB\n13 dB\n7 dB\n".encode("utf-16"),
        gzip.compress(npy(np.array([SIX], np.int8)), mtime=0),
        npy(np.array([9, -1, np.nan, 11, 4, 13, 7], ">f4")[:, None]),
    ],
)
def test_other_forms_of_a_bare_column(save, content):
    assert samples(save(content))[0] == SIX


def test_a_workbook_with_a_bare_column(tmp_path):
    pd.Series(SIX).to_excel(tmp_path / "bare.xlsx", header=False, index=False)
    assert samples(tmp_path / "bare.xlsx")[0] == SIX


def test_bare_ratios_are_not_taken_for_decibels(save):
    levels_db = np.random.default_rng(0).normal(5, 4, 200)
    path = save(npy(10 ** (levels_db / 10)))
    with pytest.raises(InputError, match="sinr_linear=sinr"):
        samples(path)
    assert samples(path, columns={"sinr_linear": "sinr"})[0] == pytest.approx(levels_db)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{"a": 1}])), "allow_pickle"),
        (npy(np.ones((3, 8))), r"shape \(3, 8\)"),
        (npy(np.ones(3, complex)), "complex"),
        (npy(np.ones(30))[:-9], "not a readable array"),
        ("0 9\n1 -1\n2 11\n", "no header"),
        ("9\n" * 200 + "lost\n", "row 201.*not a number"),
    ],
)
def test_what_is_no_single_trace_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        samples(save(content))


def test_several_users_are_refused_until_one_is_picked(cli):
    path = CASES / "many-users-one-trace" / "trace.txt"
    with pytest.raises(InputError, match="column 'RNTI' holds 1, 2, .*trace.txt#RNTI=1"):
        samples(path)
    log = pd.read_csv(path, sep="\t")
    assert samples(f"{path}#rnti=3")[0] == (*log["SINR(dB)"][log.RNTI == 3],)
    assert len(samples(f"{path}#RNTI=all")[0]) == len(log)
    words = "link --mode bit --bandwidth-hz 1e6 --sinr-db 5 --set".split()
    assert "no row has RNTI=9" in cli(*words, f"sinr_samples_db={path}#RNTI=9")[2]
    assert "no column 'IMSI'" in cli(*words, f"sinr_samples_db={path}#IMSI=1")[2]
    assert "0.77" in cli(*words, f"sinr_samples_db={path}#RNTI=3")[1]


@pytest.mark.parametrize("header", ["UE ID", "imsi", "CellID", "PCI", "cellid(db)", "device", "id"])
def test_any_column_that_tells_users_or_cells_apart_is_named(save, header):
    path = save(f"{header},site,sinr_db\na,x,9\nb,x,-1\na,x,11\nb,y,4\n", "run #1.csv")
    with pytest.raises(InputError) as refusal:
        samples(path)
    assert repr(header) in str(refusal.value)
    with pytest.raises(InputError, match=r"column 'site'.*=b,site=x"):
        samples(f"{path}#{header}=b")
    assert samples(f"{path}#{header}=b,site=y")[0] == (4,)


def test_row_numbers_and_gaps_tell_nobody_apart(save):
    assert samples(save("id,cell,sinr_db\n1,7,9\n2,-,-1\n3,7,11\n"))[0] == (9, -1, 11)


def test_a_trace_that_never_varies_is_pointed_out():
    assert "every sample is the same" in samples(CASES / "snr-always-zero" / "log.txt")[1]
    assert "the same" not in samples(CASES / "bare-samples" / "bare.txt")[1]


@pytest.mark.parametrize("seed", range(2))
def test_a_replay_covers_the_whole_trace(seed):
    drive = read_settings(None, {"sinr_samples_db": CASES / "replay-long-trace" / "trace.csv"})
    found = simulate_link("bit", 7e5, 10, 1, drive, replay_interval_s=1, rng=seed)
    # Nothing is sent in an outage of 20 s, and only a full buffer outlasts it.
    assert found.loss_ratio.low < (20 - 0.02) / 900 < found.loss_ratio.high
    assert found.loss_ratio.half_width < 5e-4
    assert "all 900 s" in found.note and "this one trace" in repr(found)


@pytest.mark.parametrize(("replications", "left_out"), [(10, "0%"), (4, "50%")])
def test_a_trace_too_long_for_that_says_what_is_left_out(monkeypatch, replications, left_out):
    monkeypatch.setattr(replay, "_MOST_EVENTS", 10_000)
    outage = Settings(sinr_samples_db=[0] * 60 + [-40] * 20)
    options = {"replay_interval_s": 1, "packets": 100, "replications": replications}
    with pytest.warns(UserWarning) as caught:
        loss = simulate_link("bit", 1e6, 10, 1, outage, **options).loss_ratio
    assert f"leaves out {left_out}" in str(caught[0].message)
    assert loss.low < 0.25 < loss.high and (left_out != "0%" or abs(loss.mean - 0.25) < 0.01)


def test_seeing_no_loss_gives_an_interval_that_shrinks_with_the_packets():
    few, many = (hsbnet.simulate_ptq(1000, 9e6, 10, packets=n).loss_ratio for n in (1000, 10_000))
    assert few[:2] == (0, 0) and (1 - few.high) ** 9000 == pytest.approx(0.025, rel=0.01)
    assert many.high == pytest.approx(few.high / 10)
