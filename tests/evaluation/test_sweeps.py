import csv
import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import asr
from asr.audio import write_audio
from asr.evaluation import Checkpoints, fingerprint
from tests.tones import QUICK, whistle, write_corpus

SMALL = {"noises": ["white"], "snrs": [-5], "config": QUICK, "jobs": 1}


@pytest.fixture
def corpora(tmp_path):
    return write_corpus(tmp_path / "train", 16, 0), write_corpus(tmp_path / "test", 4, 1)


@pytest.fixture
def work(monkeypatch):
    """A list that grows by one with each step that is computed and kept."""
    steps, value = [], Checkpoints.value

    def counting(self, key, compute):
        return value(self, key, lambda: steps.append(key[0]) or compute())

    monkeypatch.setattr(Checkpoints, "value", counting)
    return steps


def test_every_kind_of_system_hears_the_same_audio(corpora, tmp_path):
    trained = asr.train(corpora[0], config=QUICK)
    trained.save(tmp_path / "saved.asr")
    systems = {"preset": "mono", "file": tmp_path / "saved.asr", "object": trained, "words": "msvq:mfcc"}
    result = asr.sweep(*corpora, tmp_path / "out", systems=systems, **SMALL)
    assert (
        result.scores["preset", "white", -5]
        == result.scores["file", "white", -5]
        == result.scores["object", "white", -5]
    )
    assert result.scores["preset", "white", -5].errors > 0
    assert [result.scores[name, "clean", math.inf].errors for name in systems] == [0] * 4
    assert result.recognizers["words"].commands == ("do", "mi", "re")
    assert "Help given to words" in (tmp_path / "out/report.html").read_text()
    rows = list(csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines()))
    assert [(row["noise"], row["snr_db"], row["words"]) for row in rows] == [
        ("clean", "inf", "16"),
        ("white", "-5", "16"),
    ] * 4


def test_words_are_cut_on_the_clock_of_a_segment(corpora):
    test = asr.read_corpus(corpora[1])
    late = [replace(u, audio=asr.Audio(np.pad(u.load().samples, (8000, 0)), 8000), start=1.0) for u in test]
    result = asr.sweep(corpora[0], asr.Corpus(late), systems=["msvq"], **SMALL | {"snrs": [60]})
    assert [each.errors for each in result.scores.values()] == [0, 0]


def test_only_what_changed_is_done_again(corpora, tmp_path, work):
    def steps(**changes):
        work.clear()
        asr.sweep(*corpora, tmp_path / "out", **SMALL | changes)
        return work

    assert steps() == ["skipped", "heard", "heard"]
    assert steps(snrs=[-5, 3]) == ["heard"]
    (corpora[1] / "speaker0/take 0.wav").write_bytes((corpora[1] / "speaker1/take 1.wav").read_bytes())
    assert steps() == ["heard", "heard"]
    write_audio(corpora[0] / "speaker0/take 0.wav", whistle(["do"] * 4, np.random.default_rng(5)))
    assert steps() == ["skipped", "heard", "heard"]


def test_fingerprints_follow_content(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("same")
    assert fingerprint({"x": tmp_path / "a", "y": 1}) == fingerprint({"y": 1, "x": tmp_path / "b"})
    different = [
        ("a", "b"),
        ("ab",),
        (["a"], "b"),
        (1,),
        ("1",),
        (np.zeros(2),),
        (np.zeros((1, 2)),),
        (tmp_path / "a",),
    ]
    assert len({fingerprint(*parts) for parts in different}) == len(different)


def test_a_damaged_checkpoint_is_computed_again(tmp_path):
    store, result = Checkpoints(tmp_path), asr.score({"u": "a b"}, {"u": "a"})
    assert store.score("key", lambda: result) == store.score("key", None) == result
    next(tmp_path.iterdir()).write_text("[[")
    assert store.score("key", lambda: result + result).words == 4


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_sweep_carries_on_to_the_same_result(corpora, tmp_path, work):
    options = SMALL | {"snrs": [0, -5]}
    script = f"""
import logging, os, sys, asr
killer = logging.Handler()
killer.emit = lambda record: "at 0 dB" in record.getMessage() and os.kill(os.getpid(), 9)
logging.basicConfig(level="INFO", handlers=[killer])
asr.sweep(*sys.argv[1:], **{options})
"""
    assert subprocess.run([sys.executable, "-c", script, *corpora, tmp_path / "out"]).returncode == -9
    resumed = asr.sweep(*corpora, tmp_path / "out", **options)
    assert work == ["heard"]
    assert resumed.scores == asr.sweep(*corpora, **options).scores


def test_bad_utterances_are_reported_on_every_run(corpora, tmp_path):
    for folder in corpora:
        (folder / "speaker0/take 0.wav").write_bytes(b"RIFF")
    for _ in range(2):
        result = asr.sweep(*corpora, tmp_path / "out", **SMALL)
        assert len(result.failures) == 2 and result.scores["mfcc", "clean", math.inf].deletions == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"systems": ["mono", "mfc"]}, "unknown system 'mfc'"),
        ({"noises": ["x.wav"]}, "no such noise"),
        ({"snrs": [999]}, "SNR"),
    ],
)
def test_mistakes_are_found_before_training(corpora, work, options, message):
    with pytest.raises(asr.InputError, match=message):
        asr.sweep(*corpora, **options)
    assert not work


def test_the_documented_front_end_is_swept_and_never_stale(corpora, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/api.md").read_text("utf-8")
    (example,) = [
        code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "register_features" in code
    ]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("asr.features.streams._registered", {})
    exec(example, scope := {})
    assert scope["result"].scores["bands", "clean", math.inf].errors == 0
    asr.register_features("bands", lambda signal: np.log(signal.energy))
    again = asr.sweep("train", "test", "study", systems=["bands"], snrs=[])
    assert again.scores["bands", "clean", math.inf].errors > 0
