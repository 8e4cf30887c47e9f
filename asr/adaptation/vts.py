"""Vector Taylor series compensation of Gaussians for additive noise and a channel.

In the mel bank, speech x through channel h with noise n gives y = x + h + log(1 + exp(p * (n - x - h))) / p.
With p = 1 powers add; with p = 1/2 magnitudes do, which is the phase factor of 1 in Li et al. (2009). Each
Gaussian is moved by this function at its mean, and its deltas and variances by the Jacobian there.

Columns of other streams, such as CME or CMD, have no such model. They move toward their value in the noise
as far as noise has taken over the Gaussian's mel bank.

Arrays here keep Gaussians on the last axis, which is the long one.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from asr.hmm.mixtures import Mixtures
from asr.hmm.statistics import Statistics

_EXPONENT = 0.5
_FEWEST_FRAMES = 0.01  # a Gaussian that saw less is left out of an estimate
_QUIETEST = 1 / 6  # of the frames give the first estimate of the noise
_LONGEST_STEP = 3.0  # in any band's log power
# Priors, as frames of evidence: for staying put, for a flat channel, and for the noise's present variance.
_DAMPING, _CHANNEL_FRAMES, _VARIANCE_FRAMES = 1.0, 10.0, 10.0


class Environment(NamedTuple):
    noise: np.ndarray  # (statics,) mean
    channel: np.ndarray  # (statics,)
    variance: np.ndarray  # (orders, statics) of the noise and its deltas


class Compensated(NamedTuple):
    means: np.ndarray  # (orders, statics, gaussians)
    variances: np.ndarray
    jacobian: np.ndarray  # (statics, statics, gaussians) of noisy by clean

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Means and variances as (gaussians, dimension)."""
        count = self.means.shape[-1]
        return self.means.reshape(-1, count).T, self.variances.reshape(-1, count).T


class Fit(NamedTuple):
    """For the Gaussians that saw data, sums over frames of posterior times ..."""

    seen: np.ndarray
    jacobian: np.ndarray
    error: np.ndarray  # ... (frame - mean) / variance
    spread: np.ndarray  # ... the square of that
    precision: np.ndarray  # ... 1 / variance


@dataclass(frozen=True, eq=False)
class CleanGaussians:
    means: np.ndarray  # (orders, statics, gaussians)
    variances: np.ndarray
    to_bank: np.ndarray  # (filters, statics): log mel bank from the statics; zero for other streams

    @classmethod
    def of(cls, mixtures: Mixtures, to_bank: np.ndarray) -> Self:
        shape = (-1, to_bank.shape[1], len(mixtures.means))
        means, variances = (
            np.ascontiguousarray(a.T, np.float32).reshape(shape) for a in (mixtures.means, mixtures.variances)
        )
        return cls(means, variances, to_bank)

    def subset(self, gaussians: np.ndarray) -> Self:
        return type(self)(
            self.means.take(gaussians, axis=2), self.variances.take(gaussians, axis=2), self.to_bank
        )

    def first_guess(self, features: np.ndarray) -> Environment:
        """Noise from the quietest frames, wherever they are, and no channel."""
        loudness = features[:, : self.to_bank.shape[1]] @ self.to_bank.sum(axis=0)
        quiet = features[loudness <= np.quantile(loudness, _QUIETEST)].reshape(-1, *self.means.shape[:2])
        floor = 0.2 * np.quantile(self.variances[..., :: self.variances.shape[2] // 64 + 1], 0.1, axis=2)
        variance = np.maximum(quiet.var(axis=0), floor).astype(np.float32)
        return Environment(quiet[:, 0].mean(axis=0), np.zeros(self.to_bank.shape[1], np.float32), variance)

    def compensate(self, environment: Environment) -> Compensated:
        bank, statics = self.to_bank, self.to_bank.shape[1]
        others, diagonal = np.flatnonzero(~bank.any(axis=0)), np.arange(statics)
        speech = self.means[0] + environment.channel[:, None]
        gap = environment.noise[:, None] - speech
        ratio = 1 + np.exp(np.clip(_EXPONENT * bank @ gap, -30, 30))
        kept = 1 / ratio  # the speech's part in each band
        jacobian = ((bank[:, :, None] * bank[:, None]).reshape(len(bank), -1).T @ kept).reshape(
            statics, statics, -1
        )
        means = np.empty_like(self.means)
        means[0] = speech + bank.T / _EXPONENT @ np.log(ratio)
        if len(others):
            jacobian[others, others] = kept.mean(axis=0)
            means[0, others] += (1 - jacobian[others, others]) * gap[others]
        np.einsum("ijg,ojg->oig", jacobian, self.means[1:], out=means[1:])
        squared = jacobian**2
        noise = environment.variance[:, :, None]
        variances = np.einsum("ijg,ojg->oig", squared, self.variances + noise)
        variances += (1 - 2 * jacobian[diagonal, diagonal]) * noise
        return Compensated(means, np.maximum(variances, 1e-6), jacobian)

    def fit(self, environment: Environment, statistics: Statistics) -> Fit:
        """Compare the compensated Gaussians with statistics that were gathered under them."""
        seen = np.flatnonzero(statistics.counts > _FEWEST_FRAMES)
        means, variances, jacobian = self.subset(seen).compensate(environment)
        counts = statistics.counts[seen]
        sums, squares = (a[seen].T.reshape(means.shape) for a in (statistics.sums, statistics.squares))
        error = sums - counts * means
        spread = (squares - means * (sums + error)) / variances**2
        return Fit(
            seen, jacobian, *(a.astype(np.float32) for a in (error / variances, spread, counts / variances))
        )

    def refine(self, environment: Environment, statistics: Statistics) -> Environment:
        """One Gauss-Newton step for noise and channel, and one fixed-point step for the noise's variance."""
        _, jacobian, error, spread, precision = self.fit(environment, statistics)
        statics = len(jacobian)
        to_noise = np.eye(statics, dtype=np.float32)[:, :, None] - jacobian
        slopes = np.concatenate([to_noise, jacobian], axis=1).transpose(1, 0, 2).reshape(2 * statics, -1)
        curvature, gradient = (slopes * precision[0].ravel()) @ slopes.T, slopes @ error[0].ravel()
        one_frame = precision[0].sum(axis=1) / statistics.counts.sum()
        flatness = _CHANNEL_FRAMES * one_frame * (self.to_bank.sum(axis=0) < 1e-3)  # the level is free
        gradient[statics:] -= flatness * environment.channel
        curvature += np.diag(np.append(_DAMPING * one_frame, _DAMPING * one_frame + flatness))
        step = np.linalg.solve(curvature, gradient).reshape(2, statics)
        step = (step / max(1, np.abs(step @ self.to_bank.T).max() / _LONGEST_STEP)).astype(np.float32)
        reach, reluctance = slopes[:statics].T ** 2, _VARIANCE_FRAMES / environment.variance
        observed, expected = (a.reshape(len(a), -1) @ reach + reluctance for a in (spread, precision))
        variance = environment.variance * np.clip(observed / expected, 1 / 3, 3)
        return Environment(environment.noise + step[0], environment.channel + step[1], variance)
