"""However a file is damaged, its reader returns or raises a one-line `InputError`."""

import io
import random

import numpy as np
import pytest
import soundfile

import asr
from asr import formats
from asr.formats.model_file import read_model, write_model

PIECES = [
    *(bytes([byte]) for byte in b'\0\xff\n\t ",;|#-.19[{\\'),
    b"1e999",
    b"nan",
    b"\\u0000",
    b"\\ud800",
    b"[" * 2000,
]
PIECES += [b"9" * 5000, b"\xff\xff\xff\x7f", b"\xff\xfe", b"\x1f\x8b", "²".encode()]
RAMP = np.linspace(-0.5, 0.5, 2000)


def sound(kind):
    def write(path):
        soundfile.write(buffer := io.BytesIO(), RAMP, 8000, format=kind)
        path.write_bytes(buffer.getvalue())

    return write


def corpus_of(path):
    return asr.read_corpus(path.parent)


def audio(path):
    assert np.isfinite(asr.read_audio(path, 8000).samples).all()


CASES = {
    "a.dic": (asr.read_lexicon, ";;; c\nA 0.5 AH\nA(2) 1 EY # x\nB\t1.0\tB IY\n"),
    "a.csv": (asr.read_corpus, 'path,text,start,end,channel\na.wav,"x, y",0,1,0\nb.wav,z,1,-1,1\n'),
    "a.tsv": (corpus_of, 'client_id\tpath\tsentence\ns\ta.mp3\t"x\nt\tb.mp3\ty\n'),
    "a.jsonl": (
        asr.read_corpus,
        '{"audio": "a.wav", "text": "x", "offset": 1, "duration": 2}\n{"path": "b"}\n',
    ),
    "wav.scp": (corpus_of, "r a.wav\ns b.wav\n"),
    "segments": (corpus_of, "a r 0 1.5\nb r 2 -1 0\n"),
    "x.fileids": (corpus_of, "s/a\nt/b\n"),
    "x.transcription": (corpus_of, "<s> A </s> (a)\nB (b)\n"),
    "a.lab": (formats.read_labels, "0 100000 a\\303\n100000 300000 'b' -1.5\n"),
    "a.TextGrid": (
        formats.read_labels,
        lambda path: formats.write_textgrid(path, {"a": [asr.Interval("x", 0, 1)]}, 0, 2),
    ),
    "a.htk": (formats.read_htk, lambda path: formats.write_htk(path, RAMP[:6].reshape(3, 2))),
    "a.asr": (read_model, lambda path: write_model(path, {"a": [1]}, {"b": RAMP[:4]})),
    **{f"a.{kind}": (audio, sound(kind)) for kind in ("wav", "flac", "nist", "ogg", "mp3")},
}
COMPANIONS = {
    "wav.scp": {"text": "r x\n"},
    "segments": {"wav.scp": "r a.wav\n", "text": "a x\nb y\n"},
    "x.fileids": {"x.transcription": "A (a)\nB (b)\n"},
    "x.transcription": {"x.fileids": "s/a\nt/b\n"},
}


def damaged(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        at = generator.randint(0, min(len(data), generator.choice([60, 10**6])))
        piece = generator.choice([b"", generator.randbytes(1), data[at // 2 : at], generator.choice(PIECES)])
        data[at : at + generator.choice([0, 1, len(piece), len(piece), 10**6])] = piece
    return data


@pytest.mark.parametrize("name", CASES)
def test_readers_return_or_refuse(tmp_path, name):
    (read, sample), path, generator = CASES[name], tmp_path / name, random.Random(name)
    for other, text in COMPANIONS.get(name, {}).items():
        (tmp_path / other).write_text(text)
    path.write_text(sample) if isinstance(sample, str) else sample(path)
    read(path)
    whole, refusals = path.read_bytes(), 0
    for _ in range(250):
        path.write_bytes(damaged(whole, generator))
        try:
            read(path)
        except asr.InputError as error:
            assert "\n" not in str(error)
            refusals += 1
    assert refusals
