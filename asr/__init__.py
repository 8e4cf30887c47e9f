"""HMM speech recognition: train on your own recordings, decode, and measure in noise."""

from typing import TYPE_CHECKING

from lm.lazy import lazy_exports

__version__ = "0.1.0"

__all__ = [
    "Alignment",
    "Audio",
    "Corpus",
    "Failure",
    "InputError",
    "Interval",
    "Lexicon",
    "PhoneRecognizer",
    "Recognizer",
    "Transcript",
    "Utterance",
    "Word",
    "load",
    "read_audio",
    "read_corpus",
    "read_lexicon",
    "register_features",
    "score",
    "sweep",
    "train",
]

if TYPE_CHECKING:
    from asr.audio.reading import read_audio
    from asr.audio.sound import Audio
    from asr.corpus.layouts import read_corpus
    from asr.corpus.lexicon import Lexicon, read_lexicon
    from asr.corpus.utterance import Corpus, Utterance
    from asr.errors import InputError
    from asr.evaluation.sweeps import sweep
    from asr.evaluation.wer import score
    from asr.features.streams import register_features
    from asr.phone_recognizer import PhoneRecognizer
    from asr.recognizer import Recognizer, load
    from asr.results import Alignment, Failure, Interval, Transcript, Word
    from asr.training.entry import train
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            ".audio.reading": "read_audio",
            ".audio.sound": "Audio",
            ".corpus.layouts": "read_corpus",
            ".corpus.lexicon": "Lexicon read_lexicon",
            ".corpus.utterance": "Corpus Utterance",
            ".errors": "InputError",
            ".evaluation.sweeps": "sweep",
            ".evaluation.wer": "score",
            ".features.streams": "register_features",
            ".phone_recognizer": "PhoneRecognizer",
            ".recognizer": "Recognizer load",
            ".results": "Alignment Failure Interval Transcript Word",
            ".training.entry": "train",
        },
    )
