from itertools import pairwise

import jiwer
import numpy as np
import pytest

from asr import InputError, Lexicon, read_lexicon
from asr.corpus import TextSettings, complete_lexicon, synthesise

ENGLISH = TextSettings(language="en-us")


def said(lexicon, word):
    return [" ".join(each.phones) for each in lexicon[word]]


@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("es", "Queso", "k e s o"),
        ("es", "2", "d o s"),
        ("pt_BR", "pé", "p ɛ"),
        ("fr", "chaud", "ʃ o"),
        ("de", "Fuß", "f u\u02d0 s"),
        ("ru", "кот", "k o t"),
        ("hi", "नाम", "n a\u02d0 m"),
        ("en-us", "six", "s \u026a k s"),
    ],
)
def test_languages(language, word, phones):
    assert said(complete_lexicon(None, [word], TextSettings(language=language)), word.lower())[0] == phones


def test_other_readings():
    lexicon = complete_lexicon(None, ["1984", "19", "84", "1", "9", "a"], ENGLISH)
    first = {word: said(lexicon, word)[0] for word in lexicon}
    assert f"{first['19']} {first['84']}" in said(lexicon, "1984")
    assert f"{first['1']} {first['9']}" in said(lexicon, "19")
    assert len(lexicon["a"]) == 2
    assert "l e z" in said(complete_lexicon(None, ["les"], TextSettings(language="fr")), "les")


def test_an_unknown_language_lists_the_known():
    with pytest.raises(InputError, match=r"no language 'elvish'.* es "):
        complete_lexicon(None, ["a"], TextSettings(language="elvish"))


def test_letters_serve_without_lexicon_or_language(caplog):
    lexicon = complete_lexicon(None, ["Año", "नाम", "한", "l'a"], TextSettings())
    assert [said(lexicon, word) for word in ("año", "नाम", "l'a")] == [["a ñ o"], ["न ा म"], ["l a"]]
    assert len(lexicon["한"][0].phones) == 3
    assert "letters serve as phones" in caplog.text
    later = complete_lexicon(lexicon, ["ola", "sol"], TextSettings(), phones=lexicon.phones)
    assert said(later, "ola") == ["o l a"] and "sol" not in later


def test_a_lexicon_alone_gains_only_compounds_and_events():
    given = Lexicon({"X": ["EH K S"], "RAY": ["R EY"]})
    lexicon = complete_lexicon(given, ["x-ray", "[cough]", "gamma"], TextSettings())
    assert lexicon == Lexicon(
        {"x": ["EH K S"], "ray": ["R EY"], "x-ray": ["EH K S R EY"], "[cough]": ["SIL"]}
    )


def test_new_words_keep_to_a_models_phones():
    trained = complete_lexicon(None, ["sin", "tea"], ENGLISH)
    lexicon = complete_lexicon(trained, ["zing"], ENGLISH, phones=trained.phones)
    assert said(lexicon, "zing") == said(trained, "sin")


def test_too_small_a_lexicon_teaches_no_phones(caplog):
    assert "no" not in complete_lexicon(Lexicon({"yes": ["Y EH S"]}), ["no"], ENGLISH)
    assert "too small" in caplog.text


def test_held_out_words_come_back_in_the_lexicons_phones(an4_folder):
    whole = read_lexicon(an4_folder / "etc/an4.dic").normalised(ENGLISH)
    truths, guesses = [], []
    for fold in range(4):
        held = list(whole)[fold::4]
        lexicon = complete_lexicon(Lexicon({w: whole[w] for w in whole if w not in held}), held, ENGLISH)
        assert set(lexicon.phones) <= set(whole.phones)
        guesses += [said(lexicon, word)[0] for word in held]
        truths += [
            min(said(whole, word), key=lambda each: jiwer.wer(each, said(lexicon, word)[0])) for word in held
        ]
    assert jiwer.wer(truths, guesses) < 0.08


def test_synthetic_phones_lie_where_they_sound():
    audio, phones = synthesise("sasa", "es+m3", sample_rate=16000)
    assert [each.text for each in phones if each.text != "SIL"] == list("sasa")
    assert all(a.end == b.start for a, b in pairwise(phones))
    assert (phones[0].start, phones[-1].end) == pytest.approx((0, audio.duration), abs=1e-3)
    for each in phones:
        samples = audio.samples[round(each.start * 16000) : round(each.end * 16000)]
        crossings = np.mean(samples[1:] * samples[:-1] < 0)
        assert each.text == "SIL" or (crossings > 0.3) == (each.text == "s")
