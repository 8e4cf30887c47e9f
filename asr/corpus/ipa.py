"""From eSpeak NG's IPA to phones that a small corpus can train, and which phones sound alike."""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Collection, Iterable

from asr.corpus.espeak import STRESS_MARKS

# Height, backness and rounding of vowels; place, manner and voicing of consonants, as on the IPA chart.
_VOWELS = ("iyɨʉɯu", "ɪʏᵻᵿ ʊ", "eøɘɵɤo", "  əɚ  ", "ɛœɜɝʌɔ", "æ ɐ   ", "aɶä ɑɒ")
_CONSONANTS = (
    "pb    tdʈɖcɟkɡqɢʔ ",
    "ɸβfvθðszʃʒçʝxɣχʁhɦ",
    " m ɱ   n ɳ ɲ ŋ ɴ  ",
    "   ʋ   ɾ ɹ jʍw ʀ  ",
    "      ɬl ɭ ʎ ɫ    ",
)
_CHART = {
    letter: (base + row, column // 2, column % 2)
    for base, table in ((0, _VOWELS), (20, _CONSONANTS))
    for row, letters in enumerate(table)
    for column, letter in enumerate(letters)
    if letter != " "
}
_CHART |= {new: _CHART[old] for new, old in zip("rɽɻgʂʐɕʑħʕɥɰ", "ɾɹɹɡʃʒʃʒhɦjw", strict=True)}
_VOWEL = "".join(_VOWELS).replace(" ", "")
_SECOND_PART = re.compile(f"(?<=[{_VOWEL}ː])(?=[ɹləɚ])")
_UNSPOKEN = re.compile(r"[\d^#\"'`.?_-]")  # tones, and marks that some languages' rules leave behind
_SYLLABIC = "\u0329"


def split_units(units: Iterable[str]) -> list[str]:
    """Break up compounds such as the vowel and r of "four", which are rare as wholes. Stress stays."""
    phones: list[str] = []
    for unit in units:
        unit = _UNSPOKEN.sub("", unit)
        if _SYLLABIC in unit:
            phones += ["ə", unit.replace(_SYLLABIC, "").strip(STRESS_MARKS)]
        else:
            phones += _SECOND_PART.split(unit)
    return [phone for phone in phones if unstressed(phone)]


def unstressed(phone: str) -> str:
    return phone.strip(STRESS_MARKS)


def nearest(phone: str, known: Collection[str]) -> list[str]:
    """The `known` IPA phone that is closest to `phone`, or one for each of its letters."""
    if phone in known:
        return [phone]
    letters = _letters(phone)
    candidates = sorted(each for each in known if _letters(each))
    if same := [each for each in candidates if _letters(each) == letters]:
        return [min(same, key=len)]
    if not candidates:
        return []
    return [min(candidates, key=lambda each: _distance(letter, _letters(each))) for letter in letters]


def _letters(phone: str) -> list[str]:
    plain = (each if each in _CHART else unicodedata.normalize("NFD", each)[0] for each in phone)
    return [letter for letter in plain if letter in _CHART]


def _distance(letter: str, other: list[str]) -> float:
    (row, column, side), (other_row, other_column, other_side) = _CHART[letter], _CHART[other[0]]
    row_weight = 1 if letter in _VOWEL else 3  # manner matters more than place
    return (
        row_weight * abs(row - other_row)
        + abs(column - other_column)
        + 0.9 * (side != other_side)
        + len(other)
    )
