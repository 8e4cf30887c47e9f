"""Settings of the multiresolution streams."""

from asr.settings import Settings


class MultiresolutionSettings(Settings):
    """CME and CMD."""
