"""Pronunciations for the words that a lexicon lacks."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice, product

from asr.corpus.espeak import phonemise
from asr.corpus.ipa import nearest, split_units, unstressed
from asr.corpus.lexicon import SILENCE, Lexicon, Pronunciation
from asr.corpus.normalisation import MARKERS, TextSettings, is_event, normalise_word
from asr.corpus.phone_mapping import PhoneMapping, Phones

log = logging.getLogger(__name__)

Guesses = dict[str, list[Pronunciation]]

_LONGEST_WORD = 100  # characters
_MOST_PAIRS, _FEWEST_PAIRS = 2000, 8  # shared words from which a phone mapping is learned
_OTHER_READING = 0.5  # the probability of a variant, beside the word said on its own


def complete_lexicon(
    lexicon: Lexicon | None,
    words: Iterable[str],
    settings: TextSettings,
    *,
    phones: Collection[str] | None = None,
) -> Lexicon:
    """The lexicon under normalised keys, with as many of `words` added as can be pronounced.

    Events such as `[noise]` become silence, and compounds are joined from their parts. Other words come
    from eSpeak NG if there is a language, in the lexicon's own phones. With no language they are spelt,
    if there is no lexicon or it spells its words too. `phones` limits the phones that may be used.
    """
    known = Lexicon({}) if lexicon is None else lexicon.normalised(settings)
    keys = {word if word in known else normalise_word(word, settings) for word in set(words)}
    missing = sorted(key for key in keys if key and key not in known and key.lower() not in MARKERS)
    added = {word: variants for word in missing if (variants := _from_parts(word, known))}
    missing = [word for word in missing if word not in added and len(word) <= _LONGEST_WORD]
    if missing and settings.language:
        added |= _from_espeak(missing, known, settings.language, phones)
    elif missing and all(is_event(word) or known[word][0].phones == _spelt(word) for word in known):
        if not known:
            log.warning(
                "no lexicon and no --language, so letters serve as phones; either would be more accurate"
            )
        added |= {word: [Pronunciation(_spelt(word))] for word in missing}
    allowed = None if phones is None else {*phones, SILENCE}
    usable = {
        word: [
            each for each in variants if each.phones and (allowed is None or allowed.issuperset(each.phones))
        ]
        for word, variants in added.items()
    }
    usable = {word: variants for word, variants in usable.items() if variants}
    return Lexicon({**known, **usable}) if usable else known


def _from_parts(word: str, known: Lexicon) -> list[Pronunciation]:
    if is_event(word):
        return [Pronunciation((SILENCE,))]
    parts = re.split(r"[-_]|(?<!\d)\.", word.strip("'"))
    if not all(part in known for part in parts):
        return []
    choices = islice(product(*(known[part] for part in parts)), 4)
    return [Pronunciation(tuple(phone for each in choice for phone in each.phones)) for choice in choices]


def _spelt(word: str) -> Phones:
    """Letters with their accents. Vowel signs and the parts of a Korean syllable stand alone."""
    letters: list[str] = []
    for character in unicodedata.normalize("NFD", word):
        if letters and "\u0300" <= character <= "\u036f":
            letters[-1] = unicodedata.normalize("NFC", letters[-1] + character)
        elif unicodedata.category(character)[0] in "LMN":
            letters.append(character)
    return tuple(letters)


def _from_espeak(
    words: Sequence[str], known: Lexicon, language: str, phones: Collection[str] | None
) -> Guesses:
    respell = _respelling(known, language, phones)
    if respell is None:
        log.warning("the lexicon is too small to learn its phones from; add %s to it", " ".join(words[:10]))
        return {}
    guesses = {
        word: [
            Pronunciation(respell(each), _OTHER_READING if index else 1.0)
            for index, each in enumerate(readings)
        ]
        for word, readings in zip(words, _readings(words, language), strict=True)
    }
    log.info("eSpeak NG pronounced %d words, such as %s", len(words), words[0])
    return guesses


def _readings(words: Sequence[str], language: str) -> list[list[Phones]]:
    """Each word on its own, then as it sounds in a phrase, then other ways to read its digits."""
    texts = [re.sub(r"^([$€£¥])(.+)", r"\2 \1", word) for word in words]
    readings = [[_joined(spoken)] for spoken in phonemise(texts, language)]
    short = [index for index, text in enumerate(texts) if text.isalpha() and len(text) <= 4]
    phrases = phonemise(
        (f"{texts[index]} {follower}" for index in short for follower in ("pa", "ap")), language
    )
    for place, spoken in enumerate(phrases):
        if len(spoken) == 2:  # weak forms and liaisons, before a consonant and before a vowel
            readings[short[place // 2]].append(_joined(spoken[:1]))
    for text, variants in zip(texts, readings, strict=True):
        if text.isdecimal() and len(text) > 1:
            halves = [f"{text[:2]} {text[2:]}"] if len(text) == 4 else []
            variants += map(_joined, phonemise([" ".join(text), *halves], language))
    return readings


def _joined(spoken: list[list[str]]) -> Phones:
    return tuple(split_units(unit for word in spoken for unit in word))


def _respelling(
    known: Lexicon, language: str, phones: Collection[str] | None
) -> Callable[[Phones], Phones] | None:
    """How IPA becomes the lexicon's phones, or None if that cannot be learned."""
    shared = [word for word in known if word[:1].isalpha() and len(word) <= 20]
    shared = shared[:: len(shared) // _MOST_PAIRS + 1]
    sources = list(map(_joined, phonemise(shared, language)))
    pairs = [
        (source, each.phones) for word, source in zip(shared, sources, strict=True) for each in known[word]
    ]
    agreeing = sum(tuple(map(unstressed, source)) == target for source, target in pairs)
    if 2 * agreeing < len(shared):
        return PhoneMapping(pairs) if len(shared) >= _FEWEST_PAIRS else None
    if phones is None:
        return lambda source: tuple(map(unstressed, source))
    inventory = set(phones) - {SILENCE}
    return lambda source: tuple(each for phone in source for each in nearest(unstressed(phone), inventory))
