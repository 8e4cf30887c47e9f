"""Adapting to noise while decoding: noise and channel are estimated from each utterance itself."""

import os
from dataclasses import replace

import numpy as np

from asr.adaptation.speaker import hypothesis_posteriors
from asr.adaptation.vts import CleanGaussians, Environment
from asr.decoding.decoder import Decoder
from asr.features.front_end import FrontEnd
from asr.features.mel import cepstral_basis, mel_bank
from asr.hmm.forward_backward import POSTERIOR
from asr.hmm.mixtures import Mixtures
from asr.hmm.model import AcousticModel
from asr.hmm.statistics import share_out

_BLIND_STEPS = int(os.environ.get("BS", 4))
_ROUNDS = int(os.environ.get("R", 1))
_STEPS = int(os.environ.get("ST", 2))


def bank_map(front_end: FrontEnd, dimension: int) -> np.ndarray:
    """(filters, statics) from static features, which start with the MFCC, to the log mel bank."""
    config = front_end.config
    basis = cepstral_basis(config, mel_bank(config, config.window).shape[1])
    return np.pad(basis, [(0, 0), (0, dimension // (config.deltas + 1) - basis.shape[1])])


def pooled(model: AcousticModel) -> Mixtures:
    """One mixture of all speech and silence: a Gaussian for each state."""
    mixtures = model.mixtures
    weights, starts = mixtures.weights[:, None], mixtures.pool_start[:-1]
    means = np.add.reduceat(weights * mixtures.means, starts)
    variances = np.add.reduceat(weights * (mixtures.variances + mixtures.means**2), starts) - means**2
    mass = np.ones(len(means))
    mass[:3] = len(means) / 6
    return Mixtures(means, variances, mass / mass.sum(), np.zeros(1, int), np.array([0, len(means)]))


class NoiseAdapter:
    def __init__(self, model: AcousticModel, front_end: FrontEnd) -> None:
        self.model, self.summary = model, pooled(model)
        to_bank = bank_map(front_end, model.mixtures.dimension)
        self.clean, self.clean_summary = (
            CleanGaussians.of(each, to_bank) for each in (model.mixtures, self.summary)
        )

    def blind_estimate(self, features: np.ndarray) -> Environment:
        """Fit the environment without knowing the words."""
        environment = self.clean_summary.first_guess(features)
        everywhere = np.zeros(len(features), POSTERIOR)
        everywhere["frame"], everywhere["weight"] = np.arange(len(features)), 1
        for _ in range(_BLIND_STEPS):
            means, variances = self.clean_summary.compensate(environment).rows()
            noisy = replace(self.summary, means=means, variances=variances)
            statistics = share_out(noisy, features, everywhere).statistics(noisy, features)
            environment = self.clean_summary.refine(environment, statistics)
        return environment

    def model_in(self, environment: Environment) -> AcousticModel:
        return self.model.with_gaussians(*self.clean.compensate(environment).rows())

    def adapt(self, features: np.ndarray, decoder: Decoder | None = None) -> AcousticModel:
        """The model for this utterance. With a decoder, the estimate is refined on the words that it hears."""
        environment = self.blind_estimate(features)
        for _ in range(_ROUNDS if decoder else 0):
            noisy = self.model_in(environment)
            posteriors = hypothesis_posteriors(decoder, noisy, [features])
            statistics = share_out(noisy.mixtures, features, posteriors).statistics(noisy.mixtures, features)
            for _ in range(_STEPS):
                environment = self.clean.refine(environment, statistics)
        return self.model_in(environment)
