"""Every form of a text gives the same sentences."""

import gzip
import io
import json
from pathlib import Path

import pytest

from hsbnet import InputError
from hsbnet.files.reading.sentences import read_text

CASES = Path(__file__).parent / "cases" / "markup-as-sentences"
CLEAN = CASES / "clean.txt"
LINES = CLEAN.read_text().splitlines()


def read(text, **options):
    notes = []
    return [line for line in read_text(text, notes=notes, **options).lines if line], "\n".join(
        notes
    )


def test_lines_files_and_paths_are_one(save):
    raw = CLEAN.read_bytes()
    zipped = save(gzip.compress(raw), "text.txt.gz")
    opened = io.StringIO(raw.decode()), io.BytesIO(raw.replace(b"\n", b"\r\n"))
    given = LINES, iter(raw.decode().splitlines(True)), raw.decode(), CLEAN, str(CLEAN), [zipped]
    for text in *opened, *given:
        assert read(text)[0] == LINES
    with gzip.open(zipped) as unpacking, zipped.open("rb") as packed:
        assert read(unpacking)[0] == read(packed)[0] == LINES
    assert read(str(CLEAN))[1] == f"read 20 sentences from {CLEAN}"


@pytest.mark.parametrize("text", ["absent.txt", "absent", [str(CLEAN), "my absent.txt"]])
def test_a_mistyped_name_is_not_taken_for_a_sentence(text):
    with pytest.raises(InputError, match="absent.*cannot read"):
        read(text)


def test_a_sentence_may_end_like_a_name():
    assert read(["Visit example.com"], likely_files=False)[0] == ["Visit example.com"]


def test_a_tree_is_read_without_its_readme_or_a_trained_codec(tmp_path):
    tree = {"README": "About", "en/1.txt": "One.", "en/old/2.txt": "Two.", ".git/HEAD": "ref"}
    tree |= {"out/.hsbnet-codec.json": "{}", "out/weights.safetensors": "\0"}
    for name, content in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    lines, notes = read(tmp_path)
    assert lines == ["One.", "Two."] and "2 sentences from 2 files" in notes and "README" in notes


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CASES / "tagged.txt", "<CHAPTER ID=3>"),
        (CASES / "talk.srt", "subtitles"),
        ([f'<seg id="{k}"> {line} </seg>' for k, line in enumerate(LINES)], "<seg"),
        (["<style>", "p {color: red}", "</style>", *(f"<p>{s}</p>" for s in LINES)], "<style>"),
        (
            "WEBVTT\n\n"
            + "".join(
                f"00:01.0 --> 00:02.0\n<i>{s.replace(' ', chr(10), 1)}</i>\n\n" for s in LINES
            ),
            "subtitles",
        ),
    ],
)
def test_markup_is_left_out_with_a_note(text, note):
    lines, notes = read(text)
    assert lines == LINES and note in notes


def test_comparisons_and_addresses_are_no_markup():
    lines = ["If a < b and c > d, stop.", "Write to <me@example.org>.", "x<y or y>z"]
    assert read(lines) == (lines, "")


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("pairs.tsv", "{}\tDer Ausschuss.".format),
        ("pairs.txt", "{} ||| Der Ausschuss.".format),
        ("pairs.csv", "{},Der Ausschuss.".format),
        ("pairs.jsonl", lambda line: json.dumps({"en": line})),
    ],
)
def test_rows_of_a_table_are_refused_with_an_example(save, name, row):
    with pytest.raises(InputError, match="rows of a table.*The committee supports"):
        read(save("\n".join(map(row, LINES)), name))
