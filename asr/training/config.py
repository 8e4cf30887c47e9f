"""Every setting of training and decoding, as one tree that is saved in the model."""

from typing import Literal

from pydantic import Field

from asr.baselines.settings import MsvqSettings, TypewriterSettings, WordHmmSettings
from asr.corpus.normalisation import TextSettings
from asr.features.config import FrontEndConfig
from asr.settings import Settings


class TrainConfig(Settings):
    """The root of a settings file."""

    preset: str = Field("mono", description="The preset that the other settings change.")
    recognizer: Literal["hmm", "msvq", "word-hmm", "typewriter"] = Field("hmm", description="Its kind.")
    seed: int = Field(0, ge=0, description="Seeds everything random.")
    text: TextSettings = TextSettings()
    features: FrontEndConfig = FrontEndConfig()
    msvq: MsvqSettings = MsvqSettings()
    word_hmm: WordHmmSettings = WordHmmSettings()
    typewriter: TypewriterSettings = TypewriterSettings()
