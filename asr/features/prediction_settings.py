"""Settings of the linear-prediction streams."""

from asr.settings import Settings


class LpcSettings(Settings):
    """Linear prediction and what derives from it."""


class PlpSettings(Settings):
    """Perceptual linear prediction."""
