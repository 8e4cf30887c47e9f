"""WER of the presets on AN4's test set, and how it holds when the audio is stored differently.

Run as `python -m benchmarks.accuracy [AN4 [PRESET...]]`.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly
from sklearn.metrics import roc_auc_score

import asr
from benchmarks.timing import run_asr
from recipes.corpora import AN4, an4

# The format, the rate and the samples to write, always in 16 bits.
STORED: dict[str, tuple[str, int, Callable[[np.ndarray], np.ndarray]]] = {
    "FLAC": ("FLAC", 16000, lambda x: x),
    "SPHERE": ("NIST", 16000, lambda x: x),
    "44.1 kHz stereo": ("WAV", 44100, lambda x: np.outer(resample_poly(x, 441, 160), [1, 0.7])),
    "30 dB quieter": ("WAV", 16000, lambda x: np.round(x * 10**-1.5 * 32768) / 32768),
    "DC offset": ("WAV", 16000, lambda x: x + 0.1),
    "padded with zeros": ("WAV", 16000, lambda x: np.pad(x, 32000)),
}


def stored_as(corpus: asr.Corpus, name: str, folder: Path) -> list[asr.Utterance]:
    kind, rate, change = STORED[name]
    for each in corpus:
        soundfile.write(folder / each.id, change(each.load().samples), rate, "PCM_16", format=kind)
    return [replace(each, audio=folder / each.id) for each in corpus]


def joined(utterances: list[asr.Utterance], name: str) -> asr.Utterance:
    audio = asr.Audio(np.concatenate([each.load().samples for each in utterances]), 16000)
    return asr.Utterance(name, audio, " ".join(str(each.text) for each in utterances))


def area_under_roc(recognizer: asr.Recognizer, corpus: asr.Corpus) -> float:
    heard = recognizer.transcribe_all(corpus, confidence=True)
    scored = {each.id: each for each in asr.score(corpus, heard).utterances}
    right = [said == word for each in heard for said, word in scored[each.id].pairs() if word]
    return roc_auc_score(right, [word.confidence for each in heard for word in each.words])


def report(recognizer: asr.PhoneRecognizer, root: Path, work: Path) -> None:
    def score(utterances: list[asr.Utterance], system: asr.Recognizer = recognizer) -> object:
        return asr.score(utterances, system.transcribe_all(utterances))

    task = an4(root)
    test = list(task.test)
    print("  bigram:", score(test))
    print("  an4.lm:", score(test, recognizer.with_language(lm=task.lm)))
    print("  speakers unknown:", score([replace(each, speaker=None) for each in test]))
    print(f"  confidence, area under the ROC curve: {area_under_roc(recognizer, task.test):.3f}")
    for name in STORED:
        print(f"  {name}:", score(stored_as(task.test, name, work)))
    speakers = [joined([each for each in test if each.speaker == name], name) for name in task.test.speakers]
    print("  one file for each speaker:", score(speakers), flush=True)


def main(path: str | None = None, *presets: str) -> None:
    root = AN4.locate(path)
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "model.asr")
        for preset in presets or ("mono", "tri", "sat", "robust"):
            training = run_asr("train", root, "--preset", preset, "-o", model)
            facts = asr.load(model).describe()
            size = f"{facts['states']} states, {facts['Gaussians']} Gaussians"
            print(f"{preset}: {size}, trained in {training.seconds:.0f} s on all cores")
            report(asr.load(model), root, Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
