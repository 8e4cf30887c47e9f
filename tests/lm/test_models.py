"""Estimation, mixing and the automaton, against formulas and a reader written plainly."""

import logging
import math
import random
from collections import Counter

import numpy as np
import pytest

import lm

SMOOTHINGS = ["kneser-ney", "witten-bell", "katz"]


def sentences(count, words=30, seed=0):
    chance, names = random.Random(seed), [f"w{n}" for n in range(words)]
    return [
        chance.choices(names, [1 / (n + 1) for n in range(words)], k=chance.randint(0, 8))
        for _ in range(count)
    ]


class PlainArpa:
    """A dictionary of n-grams and the back-off recursion, sharing nothing with `lm`."""

    def __init__(self, path):
        self.entries, self.order = {}, 0
        for line in path.read_text().splitlines():
            if line.endswith("-grams:"):
                self.order += 1
            elif self.order and len(fields := line.split()) > 1:
                backoff = float(fields[-1]) if len(fields) > self.order + 1 else 0
                self.entries[tuple(fields[1 : self.order + 1])] = float(fields[0]), backoff
        self.words = [gram[0] for gram in self.entries if len(gram) == 1]

    def score(self, word, history):
        history = tuple(history)[max(len(history) - self.order + 1, 0) :]
        if (*history, word) in self.entries:
            return self.entries[*history, word][0]
        return self.entries.get(history, (0, 0))[1] + self.score(word, history[1:])

    def assert_normalised(self):
        for history in [(), *(gram for gram in self.entries if len(gram) < self.order)]:
            assert sum(10 ** self.score(word, history) for word in self.words) == pytest.approx(1, abs=1e-5)


@pytest.fixture
def plain(tmp_path):
    def read(model):
        lm.write_arpa(model, tmp_path / "model.arpa")
        return PlainArpa(tmp_path / "model.arpa")

    return read


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize(
    "text",
    [sentences(120), sentences(200, words=2), [["a"]], [["a", "b"]] * 50],
    ids=["zipf", "dense", "one", "same"],
)
def test_every_context_sums_to_one_and_no_word_is_impossible(plain, smoothing, order, text):
    model = plain(lm.estimate(text, order=order, smoothing=smoothing))
    model.assert_normalised()
    for history in model.entries:
        assert min(model.score(word, history) for word in model.words if word != "<s>") > -20


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("order", [1, 2, 4, 10])
def test_perplexity_agrees_with_the_plain_reader(plain, smoothing, order):
    model = lm.estimate(sentences(300), order=order, smoothing=smoothing, vocabulary=["unseen"])
    reader, text = plain(model), [*sentences(60, seed=1), ["w0", "unseen", "foreign", "w1"]]
    padded = [["<s>", *words, "</s>"] for words in text]
    scores = [reader.score(s[i], s[:i]) for s in padded for i in range(1, len(s)) if s[i] != "foreign"]
    result = model.perplexity(text)
    assert (result.sentences, result.words, result.unknown) == (61, sum(map(len, text)), 1)
    assert result.value == pytest.approx(10 ** -np.mean(scores), rel=1e-5)


def test_witten_bell_by_hand():
    model = lm.estimate([["a", "b"], ["a", "a"]], smoothing="witten-bell")
    unigram = (1 + 3 / 3) / (6 + 3)
    assert 10 ** model.score("b") == pytest.approx(unigram)
    assert 10 ** model.score("b", ["a"]) == pytest.approx((1 + 3 * unigram) / (3 + 3))
    assert 10 ** model.score("b", ["b"]) == pytest.approx(unigram / 2)


def bigram_counts(text):
    counts = Counter(pair for words in text for pair in zip(["<s>", *words], [*words, "</s>"], strict=True))
    return counts, Counter(counts.values())


def test_kneser_ney_follows_chen_and_goodman():
    text = sentences(400, words=200)
    model, (counts, n) = lm.estimate(text), bigram_counts(text)

    def interpolated(following, n, word, lower):
        y = n[1] / (n[1] + 2 * n[2])
        discount = [0, 1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]]
        spare = sum(discount[min(count, 3)] for count in following.values())
        return (following[word] - discount[min(following[word], 3)] + spare * lower) / following.total()

    preceded = Counter(word for _, word in counts)
    following = Counter({word: count for (first, word), count in counts.items() if first == "w1"})
    for word in preceded:
        unigram = interpolated(preceded, Counter(preceded.values()), word, 1 / len(preceded))
        assert 10 ** model.score(word, ["w1"]) == pytest.approx(
            interpolated(following, n, word, unigram), rel=1e-5
        )


def test_katz_follows_good_turing():
    text = sentences(3000, words=500)
    model, (counts, n) = lm.estimate(text, smoothing="katz"), bigram_counts(text)
    following = Counter({word: count for (first, word), count in counts.items() if first == "w2"})
    common = 6 * n[6] / n[1]
    for word, r in following.items():
        ratio = ((r + 1) * n[r + 1] / (r * n[r]) - common) / (1 - common) if r <= 5 else 1
        assert 10 ** model.score(word, ["w2"]) == pytest.approx(ratio * r / following.total(), rel=1e-5)


def test_text_too_small_for_discounts_gets_the_stated_fallback(caplog):
    with caplog.at_level(logging.INFO, "lm"):
        model = lm.estimate([["a"]])
    assert "2-grams" in caplog.text and "0.5, 1 and 1.5" in caplog.text
    assert 10 ** model.score("a", ["<s>"]) == pytest.approx(0.5 + 0.5 * 0.5)


def test_mix_is_the_weighted_sum_on_listed_ngrams_and_sums_to_one(plain):
    models = [
        lm.estimate(sentences(60, 12), order=3),
        lm.estimate(sentences(60, 20, seed=1), smoothing="katz"),
    ]
    parts, mixed = [plain(model) for model in models], plain(lm.mix(models, [3, 1]))
    mixed.assert_normalised()
    assert set(mixed.entries) == {*parts[0].entries, *parts[1].entries}
    for (*history, word), (score, _) in mixed.entries.items():
        shares = [10 ** part.score(word, history) if word in part.words else 0 for part in parts]
        assert 10**score == pytest.approx(0.75 * shares[0] + 0.25 * shares[1], rel=1e-4)


def pruned_arpa(path, seed):
    """Random 4-grams whose prefixes and suffixes are mostly missing, with back-off weights here and there."""
    chance, words = random.Random(seed), ["<s>", "</s>", "a", "b", "c"]
    orders = [[(word,) for word in words]]
    orders += [sorted({tuple(chance.choices(words, k=n)) for _ in range(5 * n)}) for n in (2, 3, 4)]
    lines = ["\\data\\", *(f"ngram {n}={len(grams)}" for n, grams in enumerate(orders, 1))]
    for n, grams in enumerate(orders, 1):
        lines.append(f"\\{n}-grams:")
        for gram in grams:
            backoff = chance.choice(["", chance.uniform(-1, 0.5)]) if n < 4 else ""
            lines.append(f"{-chance.random()} {' '.join(gram)} {backoff}")
    path.write_text("\n".join([*lines, "\\end\\"]))
    return path


@pytest.mark.parametrize("seed", range(10))
def test_the_automaton_equals_naive_back_off(tmp_path, seed):
    path = pruned_arpa(tmp_path / "pruned.arpa", seed)
    model, reader, chance = lm.read_arpa(path), PlainArpa(path), random.Random(seed)
    machine = lm.NgramModel.from_arrays(model.vocabulary, model.to_arrays()).automaton()
    assert machine.word[: machine.arc_start[1]].tolist() == list(range(5)) and machine.backoff_state[0] == -1
    state, history = machine.start, ["<s>"]
    for word in chance.choices(range(5), k=600):
        score = 0.0
        while word not in (
            arcs := machine.word[machine.arc_start[state] : machine.arc_start[state + 1]].tolist()
        ):
            score, state = score + machine.backoff_score[state], machine.backoff_state[state]
        assert arcs == sorted(arcs)
        arc = machine.arc_start[state] + arcs.index(word)
        expected = reader.score(model.vocabulary[word], history) * math.log(10)
        assert score + machine.score[arc] == pytest.approx(expected, abs=1e-4)
        state, history = machine.target[arc], [*history, model.vocabulary[word]]


def test_damaged_arrays_are_refused_or_still_a_model():
    model, chance, refused = lm.estimate(sentences(20, 5), order=3), random.Random(0), 0
    for _ in range(300):
        arrays = {name: array.copy() for name, array in model.to_arrays().items()}
        array = arrays[chance.choice(list(arrays))]
        array[chance.randrange(len(array))] = chance.choice([-1, 0, 3, 40, 10**6])
        try:
            machine = lm.NgramModel.from_arrays(model.vocabulary, arrays).automaton()
        except lm.InputError:
            refused += 1
        else:
            assert (machine.backoff_state < np.arange(len(machine.backoff_state))).all()
            assert machine.target.max() < len(machine.backoff_state)
    assert refused > 100


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lm.estimate([["a"]], order=11), "from 1 to 10"),
        (lambda: lm.estimate([["a"]], smoothing="laplace"), "witten-bell"),
        (lambda: lm.estimate([]), "no sentences"),
        (lambda: lm.estimate(["a b"]), "split it"),
        (lambda: lm.estimate([["a b"]]), "holds a space"),
        (lambda: lm.mix([lm.estimate([["a"]])], [1, 2]), "one weight for each"),
        (lambda: lm.mix([lm.estimate([["a"]])], [math.nan]), "0 or more"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(lm.InputError, match=message):
        call()
