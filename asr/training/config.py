"""Every setting of training and decoding, as one tree that is saved in the model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from asr.baselines.settings import MsvqSettings, TypewriterSettings, WordHmmSettings
from asr.corpus.normalisation import TextSettings
from asr.features.config import FrontEndConfig
from asr.settings import Settings


class HmmSettings(Settings):
    """The phone HMM and its training."""

    gaussians: int | None = Field(None, ge=1, le=1024, description="For each state; default by the data.")
    gaussian_scale: float = Field(
        1.0, gt=0, le=100, description="Multiplies the default number of Gaussians."
    )
    passes: int = Field(24, ge=5, le=500, description="Of the last stage; earlier stages take half as many.")
    beam: float = Field(150.0, gt=0, description="Forward-backward beam; 600 or more prunes nothing.")
    variance_floor: float = Field(0.1, gt=0, le=1, description="As a part of the variance of all the data.")
    pool: int | None = Field(None, ge=1, le=4096, description="Tie monophone mixtures to pools of this size.")
    pool_by: Literal["model", "phone"] = Field("model", description="One pool, or one for each phone.")
    triphones: bool = Field(False, description="Cross-word triphones, tied by decision trees.")
    states: int | None = Field(None, ge=1, le=100_000, description="Tied states; default by the data.")
    word_position: bool = Field(True, description="Let the trees ask where in its word a phone is.")
    learn_variants: bool = Field(True, description="Learn the probabilities of pronunciation variants.")
    splice: int = Field(0, ge=0, le=10, description="Frames either side for LDA and MLLT; 0 keeps deltas.")
    lda_dimension: int = Field(40, ge=1, le=200, description="Columns that LDA keeps.")
    adapt_speakers: bool = Field(False, description="Speaker-adaptive training and decoding with fMLLR.")
    compensate_noise: bool = Field(False, description="Fit the model to each utterance's noise by VTS.")
    noise_passes: int = Field(
        3, ge=0, le=50, description="Of noise-adaptive training, with compensate_noise."
    )

    @model_validator(mode="after")
    def _methods_combine(self) -> Self:
        if self.pool and (self.triphones or self.splice or self.adapt_speakers or self.gaussians):
            raise ValueError("pool cannot be combined with gaussians, triphones, splice or adapt_speakers")
        if self.compensate_noise and (self.pool or self.splice or self.adapt_speakers):
            raise ValueError("compensate_noise cannot be combined with pool, splice or adapt_speakers")
        return self


class AugmentSettings(Settings):
    """Altered copies of the training audio, used beside the original."""

    speeds: tuple[Annotated[float, Field(ge=0.5, le=2)], ...] = Field(
        (), description="A copy at each, as [0.9, 1.1]."
    )
    snrs: tuple[Annotated[float, Field(ge=-20, le=60)], ...] = Field(
        (), description="A noisy copy at each, in dB."
    )
    noises: tuple[str, ...] = Field(
        ("white", "pink", "babble"), min_length=1, description="Kinds or files, used in turn."
    )


class DecodingSettings(Settings):
    """The search. Scores are natural logarithms on the scale of the acoustic model."""

    lm_weight: float = Field(12.0, ge=0, le=1000, description="Multiplies language-model scores.")
    word_penalty: float = Field(0.0, description="Subtracted for each word.")
    silence_probability: float = Field(0.5, gt=0, le=1, description="Of a pause between words.")
    beam: float = Field(140.0, gt=0, description="Paths this far below the best are dropped.")
    word_beam: float = Field(0.5, gt=0, le=1, description="The part of the beam that word ends get.")
    max_active: int | None = Field(None, ge=1, description="Phone HMMs alive at once; default by vocabulary.")
    tune: bool = Field(False, description="Choose lm_weight and word_penalty on held-out speakers.")


class TrainConfig(Settings):
    """The root of a settings file."""

    preset: str = Field("mono", description="The preset that the other settings change.")
    recognizer: Literal["hmm", "msvq", "word-hmm", "typewriter"] = Field("hmm", description="Its kind.")
    seed: int = Field(0, ge=0, description="Seeds everything random.")
    text: TextSettings = TextSettings()
    features: FrontEndConfig = FrontEndConfig()
    hmm: HmmSettings = HmmSettings()
    augment: AugmentSettings = AugmentSettings()
    decoding: DecodingSettings = DecodingSettings()
    msvq: MsvqSettings = MsvqSettings()
    word_hmm: WordHmmSettings = WordHmmSettings()
    typewriter: TypewriterSettings = TypewriterSettings()

    @model_validator(mode="after")
    def _noise_model_applies(self) -> Self:
        features = self.features
        plain = (features.streams[0], features.mel.energy, features.normalise) == ("mfcc", "c0", "none")
        if self.hmm.compensate_noise and not plain:
            raise ValueError(
                'compensate_noise needs mfcc as the first stream, with energy "c0" and normalise "none"'
            )
        return self
