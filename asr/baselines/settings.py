"""Settings and presets of the recognisers other than the phone HMM."""

from typing import Any

from asr.settings import Settings


class MsvqSettings(Settings):
    """Multisection vector quantisation."""


class WordHmmSettings(Settings):
    """Whole-word HMMs."""


class TypewriterSettings(Settings):
    """The phonetic typewriter."""


PRESETS: dict[str, dict[str, Any]] = {
    "msvq": {"recognizer": "msvq"},
    "word-hmm": {"recognizer": "word-hmm"},
    "typewriter": {"recognizer": "typewriter"},
}
