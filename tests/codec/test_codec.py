import itertools
import json
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

torch = pytest.importorskip("torch", reason="the codec extra is not installed")

import hsbnet  # noqa: E402
from hsbnet import codec  # noqa: E402
from hsbnet.codec import model, text, training, weights  # noqa: E402

WORDS = [a + b for a, b in itertools.product(["ka", "lo", "mi", "nu"], ["ra", "su", "te", "vo"])]
CHINESE = Path(__file__).parents[1] / "files" / "cases" / "unspaced-script" / "zh.txt"
TINY = {"width": 32, "vocabulary_size": 320, "progress": False}


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    torch.set_num_threads(1)


def babble(seed, count):
    return [" ".join(row) for row in np.random.default_rng(seed).choice(WORDS, (count, 8))]


def share_right(results):
    pairs = (zip(r.sent.split(), r.received.split(), strict=False) for r in results)
    return sum(a == b for pair in pairs for a, b in pair) / (8 * len(results))


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    (path := tmp_path_factory.mktemp("text") / "babble.txt").write_text("\n".join(babble(0, 500)))
    return path


@pytest.fixture(scope="module")
def tiny(corpus, tmp_path_factory):
    codec.train(corpus, out := tmp_path_factory.mktemp("tiny"), steps=150, **TINY)
    return out


def test_a_tiny_model_learns_a_made_up_language_and_nothing_leaks_around_the_channel(tiny):
    assert share_right(codec.send(babble(1, 300), 15, 8, model=tiny)) > 0.95
    assert share_right(codec.send(babble(1, 300), -25, 2, model=tiny)) < 1 / len(WORDS) + 0.02


def test_at_minus_25_db_the_shipped_codec_does_no_better_than_with_another_sentence():
    sentences = [" ".join([word] * 8) for word in "the of to and that is".split()] * 100
    results = codec.send(sentences, -25, 4)
    others = [
        r._replace(sent=other) for r, other in zip(results, np.roll(sentences, 1), strict=True)
    ]
    assert share_right(results) < share_right(others) + 0.02


@pytest.mark.parametrize(("count", "sinr_db"), [(1, 0.0), (7, 12.0), (16, -5.0)])
def test_power_and_noise_match_the_stated_sinr(count, sinr_db):
    rng, symbols = torch.Generator().manual_seed(0), torch.full([200], count)
    with torch.inference_mode():
        sent = weights.load()[0].encode(torch.randint(8000, (200, 30), generator=rng), symbols)
        received = model.channel(sent, symbols, torch.full([200], sinr_db), rng)
    assert not received[..., count:].any()
    np.testing.assert_allclose(sent[..., :count].abs().square().mean((1, 2)), 1, rtol=1e-4)
    noise = (received - sent)[..., :count].abs().square().mean()
    assert -10 * noise.log10().item() == pytest.approx(sinr_db, abs=0.15)


def test_training_resumes_after_ctrl_c_and_ends_with_the_same_weights(
    corpus, tmp_path, monkeypatch
):
    codec.train(corpus, tmp_path / "whole", steps=6, **TINY)
    calls, learn = itertools.count(1), training._learn

    def interrupted(*arguments):
        if next(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return learn(*arguments)

    monkeypatch.setattr(training, "_learn", interrupted)
    with pytest.raises(KeyboardInterrupt):
        codec.train(corpus, tmp_path / "cut", steps=6, **TINY)
    with pytest.raises(hsbnet.InputError, match="another seed"):
        codec.train(corpus, tmp_path / "cut", steps=6, seed=1, **TINY)
    codec.train(corpus, tmp_path / "cut", steps=6, **TINY)
    assert next(calls) == 7
    assert len({(tmp_path / name / weights.WEIGHTS).read_bytes() for name in ("whole", "cut")}) == 1


def test_the_shipped_weights_reproduce_rows_of_the_table(shared_data):
    lines = text.read_lines(
        [shared_data / f"europarl/ep-00-{day}.en" for day in ("01-19", "02-14")]
    )
    table = pd.read_csv(weights.SHIPPED / "measured.csv").query(
        "symbols == 7 and sinr_db in (0, 9)"
    )
    again = codec.measure(lines, sinrs_db=[0, 9], symbols=[7], most_sentences=table.sentences.max())
    np.testing.assert_allclose(again, table, atol=0.005)
    assert sum(path.stat().st_size for path in weights.SHIPPED.iterdir()) < 5e6


def test_the_shipped_weights_reproduce_the_chapters_examples():
    details = json.loads((weights.SHIPPED / "details.json").read_text())
    assert [r.received for r in codec.send(details["sent"], 6)] == details["examples"]["6"]


def test_odd_text_is_never_cut_off(cli, tmp_path):
    lines = ["", "word " * 2000 + "end", "東京は晴れ", "Ünïcödé"]
    (tmp_path / "odd.txt").write_text("\n".join(lines), encoding="utf-16")
    words = "--text", tmp_path / "odd.txt", "--sinr-db", 30, "--symbols", 16, "--json"
    results = json.loads(cli("codec", "send", *words)[1])
    assert [r["sent"] for r in results] == lines and results[0]["symbols"] == 0
    assert results[1]["symbols"] == 16 * 2001 and results[1]["received"].endswith("word end")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["send", "--sinr-db", 0], "either a sentence"),
        (["send", "a", "--sinr-db", 0, "--symbols", 99], "between 1 and 16"),
        (["send", "a\udcff", "--sinr-db", 0], "not valid text"),
        (["send", "a", "--sinr-db", 0, "--model", "absent"], "not a codec"),
        (["measure", "--text", __file__, "--out", __file__], "is an input"),
    ],
)
def test_bad_input_gets_one_line(cli, words, message):
    code, _, errors = cli("codec", *words)
    assert (code, errors.count("\n")) == (2, 1) and message in errors


def test_the_network_accepts_a_measured_table(cli, corpus, tiny, tmp_path):
    words = "--text", corpus, "--model", tiny, "--sentences", 20, "--out", tmp_path / "mine.csv"
    assert cli("codec", "measure", *words)[0] == 0
    rows = pd.read_csv(tmp_path / "mine.csv").query("sinr_db == 12")
    settings = hsbnet.read_settings(None, {"codec_table": tmp_path / "mine.csv"})
    best = (rows.delivered / rows.symbols_per_word).max() / settings.words_per_message
    assert hsbnet.message_rate_msg_s("semantic", 1e6, 12, 1, 1, settings) == pytest.approx(
        1e6 * best
    )


def test_send_train_and_measure_take_a_text_in_any_form(corpus, tiny, tmp_path, capsys):
    lines, one_row = corpus.read_text().splitlines(), {"sinrs_db": [15], "symbols": [8]}
    expected = codec.measure(lines, model=tiny, most_sentences=20, **one_row)
    assert expected.delivered.item() > 0.5
    with corpus.open() as file:
        for form in [line + "\n" for line in lines], file, str(corpus):
            found = codec.measure(form, model=tiny, most_sentences=20, **one_row)
            pd.testing.assert_frame_equal(found, expected)
    assert f"read 500 sentences from {corpus}" in capsys.readouterr().err
    assert [r.sent for r in codec.send(str(corpus), 15, model=tiny)] == lines
    for name, form in {"lines": lines, "path": corpus}.items():
        codec.train(form, tmp_path / name, steps=1, **TINY)
    assert len({path.read_bytes() for path in tmp_path.glob(f"*/{weights.WEIGHTS}")}) == 1


def test_a_script_without_spaces_is_scored_by_its_characters():
    from sacrebleu.metrics import BLEU

    from hsbnet.codec.measuring import _scores
    from hsbnet.codec.sending import Received

    sent = CHINESE.read_text("utf-8").splitlines()
    heard = ["他" + line[1:] for line in sent]
    peer = BLEU(max_ngram_order=1, tokenize="zh").corpus_score(heard, [sent]).score / 100
    assert _scores([*map(Received, sent, heard, [9] * 18)], 0)["bleu1"] == pytest.approx(peer)
    japanese = Received("きょうはいい天気です", "きょうはいい天気でし", 9)
    assert _scores([japanese] * 2, 0)["bleu1"] == pytest.approx(0.9)


def test_a_vocabulary_too_small_for_the_text_says_what_would_do(cli, tmp_path):
    (tmp_path / "zh.txt").write_text("".join(map(chr, range(0x4E00, 0x4E80))), "utf-8")
    words = "codec", "train", "--text", tmp_path / "zh.txt", "--out", tmp_path, "--steps", 1
    code, _, errors = cli(*words, "--vocabulary-size", 300)
    assert code == 2 and "--vocabulary-size" in errors
    assert cli(*words, "--vocabulary-size", errors.split()[-1])[0] == 0
