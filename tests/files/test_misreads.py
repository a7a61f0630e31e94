"""Files that could be read in more than one way: the right value, or a refusal that says why."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsbnet import InputError, read_network, read_settings
from hsbnet.files.reading.numerals import degrees

CASES = Path(__file__).parent / "cases"


def samples(path, **options):
    notes = []
    found = read_settings(None, {"sinr_samples_db": path}, notes=notes, **options)
    return found.sinr_samples_db, "\n".join(notes)


def network(**files):
    return read_network(**{kind: CASES / name for kind, name in files.items()})


def assert_same_links(found, clean):
    for name in "user", "station", "sinr_db":
        np.testing.assert_allclose(found.links[name], clean.links[name], atol=1e-3)


@pytest.mark.parametrize(
    ("trace", "note"),
    [
        ("spaced-units/trace.txt", "sinr_db from 'SINR(dB)' in dB"),
        ("linear-sinr/trace.txt", "sinr_db from 'sinr' in linear"),
        ("missing-samples/trace.csv", "samples have no value"),
        ("extra-cells/trace.txt", "unnamed cells"),
    ],
)
def test_traces_match_their_clean_twins(trace, note):
    values, notes = samples(CASES / trace)
    assert values == pytest.approx(samples((CASES / trace).with_name("clean.csv"))[0])
    assert note in notes


@pytest.mark.parametrize("users", ["hash-header/users.txt", "mixed-workbook/users.xlsx"])
def test_users_match_their_clean_twins(users):
    twins = users, Path(users).with_name("clean.csv")
    assert_same_links(*(network(stations="stations-m.csv", users=name) for name in twins))


@pytest.mark.parametrize(
    ("stations", "users"),
    [
        ("mercator/stations.csv", "mercator/users.csv"),
        ("geojson/stations.geojson", "users-deg.csv"),
        ("register/stations.csv", "users-deg.csv"),
        ("register/stations-dms.csv", "users-deg.csv"),
        ("cell-list/stations.csv.gz", "users-deg.csv"),
    ],
)
def test_places_match_their_clean_twins(stations, users):
    found = network(stations=stations, users=users)
    assert_same_links(found, network(stations="stations-deg.csv", users="users-deg.csv"))
    assert len(set(found.stations["id"])) == 2
    assert any("latitude from" in note and "x_m from" not in note for note in found.notes)


def test_a_matrix_of_links_in_any_dress(tmp_path):
    clean = network(links="matrix/clean.csv")
    frame = pd.read_csv(CASES / "matrix/links.csv", index_col=0)
    frame.rename_axis(None).to_csv(tmp_path / "corner.csv")
    frame.T.rename_axis("station").to_csv(tmp_path / "turned.csv")
    frame.to_excel(tmp_path / "book.xlsx")
    for path in CASES / "matrix/links.csv", *tmp_path.iterdir():
        assert_same_links(read_network(links=path), clean)


def test_degrees_under_x_and_y_are_refused_until_they_are_named():
    files = {kind: CASES / f"xy-degrees/{kind}.csv" for kind in ("stations", "users")}
    with pytest.raises(InputError, match="degrees"):
        read_network(**files)
    assert_same_links(
        read_network(**files, columns={"longitude": "X", "latitude": "Y"}),
        network(stations="xy-degrees/clean-stations.csv", users="xy-degrees/clean-users.csv"),
    )


@pytest.mark.parametrize(
    "text",
    [
        "% x y z\n1200 -35 2\n60 140 2\n",
        "#\tx\ty\n1200\t-35\n60\t140\n",
        "# x y\n1 1200 -35\n2 60 140\n",  # Here the mark heads a column of row numbers.
        "user,x,y\n,km,m\na,1.2,-35\nb,0.06,140\n",
        "x,y\n[m],[m]\n1200,-35\n60,140\n",
        "x,y\n1.2 km,-35 m\n60m,140 m\n",
        "x y\n1200 m -35 m\n60 m 140 m\n",
        "x,y\n１２００,－３５\n６０,１４０\n",
        "x,y,tau\n1200,-35,\n60,140,\n",
        "x,y,remark\n1200,-35\n60,140,on the roof\n",
        "x,y,remark\n1200,-35,red, white\n60,140,blue\n",
        "x,y\n1200,-35,\n60,140,\n",
        gzip.compress(b"x,y\n1200,-35\n60,140\n", mtime=0),
    ],
)
def test_other_files_of_the_same_kinds(save, text):
    users = read_network(users=save(text)).users
    np.testing.assert_allclose([users["x_m"], users["y_m"]], [[1200, 60], [-35, 140]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y z\n1 2 3\n4 6\n", "row 3: fewer cells"),
        ("x,y,z\n1,2,3\n4,6\n", "row 3: fewer cells"),
        ("node x y z\n1 2 3\n4 5 6\n", "row 2: fewer cells"),
        ('"x" "y"\n"1" 20 30\n"2" 50 60\n', "row 2: more cells"),  # R's row names
        ("x,y,tau,remark\n1,2,0.2,\n3,4,1,\n5,6,0,65,\n", "row 4: more cells"),
        ("user,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "row 4: 'Total' marks a totals row"),
        ("user,x,y\na,1,2\nb,3,4\nc,5,6\n,9,12\n", "row 5: a totals row"),
        ("x,y\nm,miles\n1,2\n", "the unit 'miles'"),
        ("x_m,y_m\nkm,km\n1,2\n", "the header says m"),
        ("x,y\n1 km,2\n3,4\n", "'3' has no unit"),
        ("x,y\n1 mi,2\n", "'1 mi' is not a number in m"),
        ("user,Ost,Nord\na,1,2\n", "among user, Ost, Nord.*--column"),
        ("x,Nord\n1,2\n", "found x, Nord.*--column y_m=HEADER"),
        ("lat,lon\n59°54'E,10°45'N\n", "not a number"),
        ('{"sites": []}', "GeoJSON"),
        (gzip.compress(b"x,y\n1,2\n", mtime=0)[:-6], "gzip"),
    ],
)
def test_doubt_is_refused_with_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_network(users=save(text))


def test_a_gap_in_a_spaced_trace_names_its_row():
    with pytest.raises(InputError, match="row 5: fewer cells"):
        samples(CASES / "empty-cell/trace.txt")


def test_a_bare_sinr_is_in_db_unless_it_looks_like_a_ratio(save):
    levels_db = np.random.default_rng(0).normal(14, 4, 50)
    assert samples(save("\n".join(map(str, ["sinr", *levels_db]))))[0] == pytest.approx(levels_db)
    ratios = save("\n".join(map(str, ["sinr", *10 ** (levels_db / 10 - 0.5)])))
    with pytest.raises(InputError, match="--column sinr_linear=sinr"):
        samples(ratios)
    assert samples(ratios, columns={"sinr_linear": "sinr"})[0] == pytest.approx(levels_db - 5)


def test_named_columns_bring_their_unit_and_must_exist(save):
    path = save("Ort;Ost;Nord;Breite\nA;1,5;2;20\n")
    names = {"station": "Ort", "x_km": "Ost", "y_m": "nord", "bandwidth_mhz": "Breite"}
    found = read_network(stations=path, columns=names)
    assert [column[0] for column in found.stations.values()] == ["A", 20e6, 1500, 2]
    assert any("x_m from 'Ost' in km" in note for note in found.notes)
    with pytest.raises(InputError, match="tau=Passung: no table"):
        read_network(stations=path, columns=names | {"tau": "Passung"})


@pytest.mark.parametrize(
    ("name", "codec", "language"),
    [
        ("Kadıköy", "cp1254", "tr_TR.UTF-8"),
        ("Kadıköy", "cp1254", "C"),
        ("北京", "gbk", "zh_CN.UTF-8"),
    ],
)
def test_the_locale_hints_at_the_code_page(save, monkeypatch, name, codec, language):
    monkeypatch.setenv("LC_ALL", language)
    found = read_network(users=save(f"user,x,y\n{name},1,2\n".encode(codec)))
    assert found.users["id"].tolist() == [name]
    assert repr(name) in "".join(found.notes)


def test_users_cover_sites_that_lie_far_apart(save):
    found = read_network(stations=save("x,y\n0,0\n9000,0\n0,20000\n"))
    served = found.links["station"][found.strongest_link()]
    assert found.strongest_link().min() >= 0 and np.bincount(served).min() >= 66


@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("NS"))
def test_angles(whole, minutes, hundredths, side):
    size, seconds = whole + minutes / 60 + hundredths / 360_000, hundredths / 100
    for text in f"{whole}°{minutes}'{seconds}\"{side}", f"{side} {whole} {minutes} {seconds}":
        assert degrees(text, "NS") == pytest.approx(size if side == "N" else -size)
