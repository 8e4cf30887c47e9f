import math

import numpy as np
import pytest
from scipy.special import logsumexp

import lm
from asr.corpus.lexicon import Lexicon
from asr.decoding.decoder import Decoder
from asr.training.config import TrainConfig
from tests.toys import chain_score, plain_scores, random_model, sequences, state_chain

SPELLINGS = {
    "one": ["a"],
    "two": ["a b", "c"],
    "too": ["a b"],
    "three": ["a b c"],
    "four": ["b a"],
    "five": ["a c c"],
}
LEXICON = Lexicon({word: [tuple(each.split()) for each in variants] for word, variants in SPELLINGS.items()})
EXACT = {
    "lm_weight": 2.0,
    "word_penalty": -3.0,
    "beam": 1e9,
    "word_beam": 1.0,
    "max_active": 10**6,
    "silence_probability": 0.5,
}


def case(seed, order, triphones, frames, **settings):
    random = np.random.default_rng(seed)
    model = random_model(random, triphones=triphones)
    text = [random.choice(list(SPELLINGS), random.integers(1, 6)).tolist() for _ in range(12)]
    language = lm.estimate(text, order=order, vocabulary=list(SPELLINGS))
    decoder = Decoder(model, LEXICON, language, TrainConfig.resolve({"decoding": EXACT | settings}))
    return model, language, decoder, 1.5 * random.normal(size=(frames, 3))


def sentence_score(language, words):
    tokens = ["<s>", *words, "</s>"]
    return math.log(10) * sum(language.score(tokens[i], tokens[:i]) for i in range(1, len(tokens)))


def brute_force(model, language, features):
    """The best score of every word sequence that fits in the frames."""
    scores, best = plain_scores(model.mixtures, features), {}
    entries = [
        (word, tuple(map(model.phones.index, each.split()))) for word in SPELLINGS for each in SPELLINGS[word]
    ]
    for path in sequences([(None, (0,)), *entries], len(features) // 3):
        words = [word for word, _ in path if word]
        score = chain_score(
            model, scores, state_chain(model.tree, [phones for _, phones in path]), np.maximum
        )
        score += 2 * (sentence_score(language, words) + (len(path) - len(words)) * math.log(0.5)) + 3 * len(
            words
        )
        best[" ".join(words)] = max(score, best.get(" ".join(words), -np.inf))
    return best


@pytest.mark.parametrize("triphones", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_unpruned_search_equals_brute_force(seed, order, triphones):
    model, language, decoder, features = case(10 * order + seed, order, triphones, 16)
    expected = brute_force(model, language, features)
    decoded = decoder.decode(model, features, nbest=5)
    assert decoded.score == pytest.approx(max(expected.values()), abs=1e-3)
    assert expected[" ".join(word.text for word in decoded.words)] == pytest.approx(decoded.score, abs=1e-3)
    assert len({each.text for each in decoded.nbest}) == len(decoded.nbest) > 1
    assert all(each.score <= expected[each.text] + 1e-3 for each in decoded.nbest)
    assert [each.score for each in decoded.nbest] == sorted(
        (each.score for each in decoded.nbest), reverse=True
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_beam_finds_the_exact_path_and_never_a_better_one(seed):
    model, _, exact, features = case(seed, 3, True, 300)
    expected = exact.decode(model, features)
    assert case(seed, 3, True, 0, beam=30.0)[2].decode(model, features).words == expected.words
    for narrow in ({"beam": 2.0}, {"max_active": 2, "beam": 30.0}):
        assert -np.inf < case(seed, 3, True, 0, **narrow)[2].decode(model, features).score < expected.score


def test_what_was_decoded_before_changes_nothing():
    model, _, decoder, features = case(0, 3, True, 200, beam=8.0)
    first = decoder.decode(model, features, nbest=3, confidence=True)
    decoder.decode(model, features[::-1])
    assert decoder.decode(model, features, nbest=3, confidence=True) == first
    assert [word[:3] for word in decoder.decode(model, features).words] == [word[:3] for word in first.words]


def test_confidence_in_a_lone_word_is_its_posterior():
    model, language, decoder, features = case(3, 2, False, 3, word_penalty=-3.0)
    expected = brute_force(model, language, features)
    (word,) = decoder.decode(model, features, confidence=True).words
    scaled = {text: score / 20 for text, score in expected.items()}
    assert word.confidence == pytest.approx(
        np.exp(scaled[word.text] - logsumexp(list(scaled.values()))), abs=1e-4
    )


def test_audio_shorter_than_any_word_gives_an_answer():
    model, _, decoder, features = case(0, 2, True, 2)
    assert len(decoder.decode(model, features, nbest=2, confidence=True).words) <= 1
