import numpy as np
import pandas as pd
import pytest

from hsbnet import EXAMPLES, InputError, audit, limits, read_network, read_settings, solve

CLEAN = "user,x_m,y_m,tau\n007,10.5,-20.25,0.8\nNA,1200,3,0.65\nCafé Zürich,0.125,7,1\n"
STATIONS = EXAMPLES / "stations.csv"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(path):
    users = read_network(stations=STATIONS, users=path).users
    assert users["id"].tolist() == ["007", "NA", "Café Zürich"]
    np.testing.assert_allclose(
        [users["x_m"], users["y_m"], users["tau"]],
        [[10.5, 1200, 0.125], [-20.25, 3, 7], [0.8, 0.65, 1]],
    )


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(codec)
            for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        GERMAN,
        "sep=;\n" + GERMAN.replace("1200", "1.200,0"),
        CLEAN.replace("1200", '"1,200"').replace("-20", "−20"),
        CLEAN.replace("user,x_m,y_m,tau", "User ID,X (m),Y (m),TAU"),
        CLEAN.replace(",", " , ").replace("\n", " \n\n,,,\n"),
        'Users, "north campus\nuser\n\n' + CLEAN,
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("0.8", "80%"),
        CLEAN.replace("\n", ',"a, b"\n'),
    ],
)
def test_files_as_people_save_them(save, content):
    assert_clean(save(content))


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    rows = [["007", 10.5, -20.25, 0.8], ["NA", 1200, 3, 0.65], ["Café Zürich", 0.125, 7, 1]]
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.read_csv(STATIONS).to_excel(book, sheet_name="Stations", index=False)
        sheet = pd.DataFrame(
            [["My users", "", "", ""], [""] * 4, ["user", "x_m", "y_m", "tau"], *rows]
        )
        sheet.to_excel(book, sheet_name="Users", index=False, header=False, startcol=1)
    assert_clean(tmp_path / "a.xlsx")
    assert read_network(stations=tmp_path / "a.xlsx").n_stations == 4


@pytest.mark.parametrize(
    ("name", "codec", "option"),
    [
        ("Северный вокзал", "cp1251", None),
        ("東京駅の北口", "cp932", None),
        ("Łódź", "cp1250", "cp1250"),
    ],
)
def test_other_code_pages(save, name, codec, option):
    network = read_network(users=save(f"user,x,y\n{name},1,2\n".encode(codec)), encoding=option)
    assert network.users["id"].tolist() == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.8", "80"), "row 2, column 'tau': '80' is outside 0 to 1"),
        (
            "Title\n\n" + CLEAN.replace("NA", "\n007"),
            "row 6, column 'user': duplicate id '007', as in row 4",
        ),
        (CLEAN.replace("1200", "NaN"), "row 3, column 'x_m': 'NaN' is not a number"),
        (CLEAN.replace("1200", "1e999"), "row 3, column 'x_m': '1e999' is outside"),
        (CLEAN.replace("0.65", ""), "row 3, column 'tau': the cell is empty"),
        (CLEAN.replace("0.65", "0,65"), "row 3: more cells than the header"),
        (CLEAN.replace("0.65", '"0,65"'), "row 3, column 'tau': '0,65' has the decimal mark"),
        (CLEAN.replace("NA", '"NA'), "row 3: a quotation mark"),
        ("x;y\n1.200;3\n", "row 2, column 'x': '1.200' could have a decimal mark"),
        (CLEAN.replace("y_m", "y_n"), "no column 'y_m'; is 'y_n' misspelt"),
        (CLEAN.replace("tau", "x"), "'x_m' and 'x' both mean x_m"),
        ("lat,lon\n1,2\n", "one is in metres and the other in degrees"),
        ("x,y\n144.9,-37.8\n144.91,-37.81\n", "look like degrees"),
        ("user,tau\na,1\n", "no coordinates"),
        ("1,2\n3,4\n", "no header row"),
        ("user,x_m,y_m\n", "no rows under the header"),
        ("", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (bytes(range(256)), "text"),
    ],
)
def test_wrong_files_name_the_place_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_network(stations=STATIONS, users=save(content))
    assert "my table ü.csv" in str(caught.value)


@pytest.mark.parametrize(("north", "east"), [(48.85, 2.35), (-37.8, 144.9)])
def test_swapped_latitude_and_longitude(save, north, east):
    stations = save(f"lat,lon\n{north},{east}\n", "s.csv")
    with pytest.raises(InputError, match="row 3, column 'lat'.*swapped"):
        read_network(stations=stations, users=save(f"lat,lon\n{north},{east}\n{east},{north}\n"))


def test_distances_on_the_ellipsoid_and_across_the_date_line(save):
    stations = save("lat,lon\n0,179.995\n", "s.csv")
    users = read_network(stations=stations, users=save("lat,lon\n0,-179.995\n0.01,179.995\n")).users
    np.testing.assert_allclose(
        [users["x_m"], users["y_m"]], [[1113.195, 0], [0, 1105.743]], atol=0.01
    )


def test_notes_tell_what_was_drawn_and_what_looks_misspelt(save):
    stations = save("SITE_ID,x,y,bandwidth_mhz,owner\nA,0,0,20,us\n", "s.csv")
    network = read_network(stations=stations, users=save("x,y,tua\n5,5,0.7\n"), seed=4)
    notes = "\n".join(network.notes)
    assert network.stations["bandwidth_hz"].tolist() == [20e6]
    assert "'tua' is ignored; did you mean 'tau'" in notes and "owner" not in notes
    assert "users: tau, " in notes and "seed 4" in notes and "numbered from 1" in notes


def test_users_are_dropped_around_given_stations(save):
    users = read_network(stations=save("x,y\n320000,5810000\n")).users
    assert np.hypot(users["x_m"] - 320000, users["y_m"] - 5810000).max() <= 300


def test_links_replace_the_propagation_model(save):
    users = save("user,tau\nsensor,0.7\nphone,0.9\ncamera,1\nlost,1\n")
    found = solve(read_network(users=users, links=EXAMPLES / "links.csv"), "optimal")
    assert found.unserved == ["lost"]
    assert found.to_frame().iloc[0][["station", "sinr_db", "tau"]].tolist() == ["mast", -2.5, 0.7]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,Labz,3", "row 2, column 'station': unknown station 'Labz'"),
        ("a,Labs,3\na,Labs,4", "row 3, column 'station': duplicate link"),
    ],
)
def test_wrong_links(save, rows, message):
    with pytest.raises(InputError, match=message):
        read_network(stations=STATIONS, links=save("user,station,sinr_db\n" + rows))


def test_one_column_of_samples_with_decimal_commas(save):
    path = save("Drive 3\nSINR (dB)\n1,5\n\n-2\n")
    assert read_settings(None, {"sinr_samples_db": path}).sinr_samples_db == (1.5, -2)


def test_limits(save):
    with pytest.raises(InputError, match="limit of 20,000 rows"):
        read_network(stations=save("x,y\n" + "1,1\n" * 20_001))
    with (path := save("")).open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_network(users=path)


def test_melbourne_works_as_it_stands(shared_data):
    stations, users = sorted((shared_data / "melbourne").glob("*.csv"))
    network = read_network(stations=stations, users=users)
    assert (network.n_users, network.n_stations, network.stations["id"][0]) == (
        816,
        125,
        "10003026",
    )
    assert not any("did you mean" in note for note in network.notes)
    assert audit(solve(network, "fast")).feasible


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("user,x,y\nZoë Côté-Müller,1,2\n".encode() + b"B\xff,3,4\n", "row 3: a stray byte"),
        (b"user,x,y\nA\0,1,2\n", "zero byte"),
    ],
)
def test_a_damaged_file_is_not_taken_for_another_encoding(tmp_path, content, message):
    (tmp_path / "users.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_network(users=tmp_path / "users.csv")


def test_ids_that_look_alike_are_joined_or_pointed_out(tmp_path):
    rows = "user,station,sinr_db\na,Top roof,9\nb,Top\xa0roof,8\nc,top roof,7\n"
    (tmp_path / "links.csv").write_text(rows, encoding="utf-8")
    network = read_network(links=tmp_path / "links.csv")
    assert network.stations["id"].tolist() == ["Top roof", "top roof"]
    assert any("'Top roof' and 'top roof' count as two stations" in note for note in network.notes)
