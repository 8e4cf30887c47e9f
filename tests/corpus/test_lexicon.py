import pytest

from asr import InputError, Lexicon, read_lexicon
from asr.corpus import Pronunciation, TextSettings

READ = Lexicon({"READ": ["R IY D", "R EH D"], "A": ["AH"]})


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "words.dic").write_text(text, encoding="utf-8")
        return read_lexicon(tmp_path / "words.dic")

    return read


@pytest.mark.parametrize(
    "text",
    [
        ";;; CMU style\nREAD  R IY D\nREAD(2)  R EH D # past tense\nA  AH\nA  AH\n",
        "# a comment\n#another one\nREAD\tR IY D\nREAD\tR\tEH\tD\nA AH\n",
        "READ 1.0 R IY D\nREAD 1 R EH D\nA 1.0 AH\n",
        "READ 1 R IY D\nREAD 1 R EH D\nA 1 AH\n",
        "READ\t1.0\t0.2\t1.1\t0.9\tR IY D\nREAD\tR EH D\nA\tAH\n",
        "READ [read] R IY D\nREAD [read] R EH D\nA [] AH\n",
        'Word;Pronunciation\nREAD;"R IY D"\nREAD;R EH D\n;\nA;AH\n',
        '"READ","R IY D"\n"READ","R EH D"\n"A","AH"\n',
    ],
)
def test_styles(read, text):
    assert read(text) == READ


def test_probabilities(read):
    assert read("a 0.25 x\na 0,75 y\na 0.5 x\n")["a"] == (
        Pronunciation(("x",), 0.5),
        Pronunciation(("y",), 0.75),
    )


def test_digits_and_punctuation_as_phones_and_words(read):
    assert read("a 1 2\nb 2 1 3\nc 1\n") == Lexicon({"a": ["1 2"], "b": ["2 1 3"], "c": ["1"]})
    assert list(read('hash h a\n#hash h a\n;semi a\n"quote "a h\n')) == ["hash", "#hash", ";semi", '"quote']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1 2 1\nb 1 3\n", "line 1: 1 may be a probability or a phone"),
        ("a x\n\nb\n", "line 3: 'b' has no phones"),
        ("a 1.5 x\n", "line 1: probability 1.5"),
        (";;; nothing\n", "no entries"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_normalising_pools_words_and_keeps_the_case_of_phones():
    lexicon = Lexicon({"US": ["y u E s"], "us": ["V s"], "<s>": ["SIL"]}).normalised(TextSettings())
    assert lexicon == Lexicon({"us": ["y u E s", "V s"]})
    assert lexicon.phones == ("E", "V", "s", "u", "y")
