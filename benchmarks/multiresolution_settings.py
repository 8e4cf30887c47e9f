"""The open choices of CME and CMD on held-out speakers: `python -m benchmarks.multiresolution_settings AN4`.

To keep each trial to a few seconds, the models are small and hear half of the remaining training speech.
"""

import logging
import sys

import asr
from asr.audio import make_noise, noisy_copy
from asr.features import FrontEndConfig, share_analysis
from recipes.corpora import an4
from recipes.multiresolution import PAPER

SMALL = {
    "hmm": {"gaussians": 2, "passes": 9},
    "decoding": {"lm_weight": 10, "word_penalty": 0, "beam": 110},
}
FITTED = {"edges": "window", "pca": "fitted"}
DEFAULT = FITTED | {"largest": 32, "spacing": "log"}
VARIANTS = [
    *({"edges": edges, "pca": pca} for pca in ("utterance", "fitted") for edges in ("window", "utterance")),
    *({"edges": edges, "compression": "log"} for edges in ("window", "utterance")),
    *({"bins": bins} for bins in (11, 32)),
    FITTED | {"scales": 32, "largest": 32},
    FITTED | {"largest": 8},
    DEFAULT,
    FITTED | {"smallest": 2, "largest": 64, "spacing": "log"},
    FITTED | {"bins": 5},
]
OWN_VARIANTS = {
    "cme": [FITTED | {"bins": 24}],
    "cmd": [FITTED | {"bins": 20}, FITTED | {"empty_bins": "floor"}, FITTED | {"empty_bins": "skip"}],
}


def main(path: str) -> None:
    logging.disable(logging.WARNING)
    task, base = an4(path), FrontEndConfig.resolve(PAPER)
    kept, held = task.train.hold_out()
    systems = {"mfcc": base} | {
        f"{name} {variant}": base.changed(
            name=f"mfcc+{name}", mel={"cepstra": 11}, multiresolution={name: variant}
        )
        for name, own in OWN_VARIANTS.items()
        for variant in [*VARIANTS, *own]
    }
    for normalise in ("none", "variance"):
        for label in ("mfcc", *(f"{name} {DEFAULT}" for name in OWN_VARIANTS)):
            systems[f"{label}, normalise {normalise}"] = systems[label].changed(normalise=normalise)
    noisy = [noisy_copy(held, make_noise(kind, kept), 10, rate=8000) for kind in ("white", "babble")]
    train, *tests = (share_analysis(part, systems.values()) for part in (kept.utterances[::2], *noisy))
    print("| system | WER, white at 10 dB | babble | mean |\n| --- | --- | --- | --- |")
    for label, features in systems.items():
        model = asr.train(train, task.lexicon, config={"features": features.model_dump(), **SMALL})
        white, babble = (asr.score(test, model.transcribe_all(test)).wer for test in tests)
        print(f"| {label} | {white:.1f} | {babble:.1f} | {(white + babble) / 2:.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
