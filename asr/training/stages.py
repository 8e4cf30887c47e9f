"""The steps of training. Each takes the progress so far, makes a pass over the data, and returns more."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from asr.adaptation import linear
from asr.features.dynamics import splice
from asr.features.front_end import FrontEnd
from asr.hmm import update
from asr.hmm.contexts import LEFT, POSITION, RIGHT, SILENCE, STATES_PER_PHONE, ContextTree
from asr.hmm.graph import NO_WORD
from asr.hmm.mixtures import Mixtures
from asr.hmm.model import AcousticModel
from asr.hmm.pronunciations import Pronunciations
from asr.hmm.statistics import Statistics
from asr.training.checkpoint import Progress
from asr.training.config import TrainConfig
from asr.training.lda import ClassStatistics, estimate_lda
from asr.training.noise_adaptive import noise_statistics
from asr.training.passes import Batch, TrainingSet
from asr.training.trees import ContextStatistics, gaussians_of, grow_tree

log = logging.getLogger(__name__)

Sum = TypeVar("Sum")
_FRAMES_PER_GAUSSIAN = 20  # a state is not split further than this
_PRIOR_FRAMES = 300.0  # of imagined speech that fits the model as it is, in each speaker's transform
_SMALLEST_VARIANCE = 1e-8
_OCCUPANCY_POWER = 0.6  # how a state's share of the Gaussians grows with its frames; silence needs many


@dataclass(frozen=True, eq=False)
class Stages:
    data: TrainingSet
    config: TrainConfig
    front_end: FrontEnd
    pronunciations: Pronunciations

    def total(self, progress: Progress, collect: Callable[[Batch], Sum], *, neighbours: bool = False) -> Sum:
        tree = progress.model.tree
        self.data.prepare(self.pronunciations, tree, neighbours=neighbours or tree.uses_neighbours)
        front_end = self.front_end.with_projection(progress.projection)
        return self.data.total(collect, front_end, progress.model, progress.transforms, self.config.hmm.beam)

    def floor(self, moments: np.ndarray) -> np.ndarray:
        """Variance floors, as a part of the variance of all the data."""
        width = (len(moments) - 1) // 2
        return self.config.hmm.variance_floor * gaussians_of(moments, np.full(width, _SMALLEST_VARIANCE))[1]

    def reestimate(self, model: AcousticModel, statistics: Statistics) -> AcousticModel:
        whole = np.concatenate(
            [[statistics.counts.sum()], statistics.sums.sum(axis=0), statistics.squares.sum(axis=0)]
        )
        return update.reestimate(model, statistics, self.floor(whole))

    def flat_start(self, phones: tuple[str, ...]) -> Progress:
        """Give every state but those of silence the mean and variance of all the data."""
        tree, states = ContextTree.monophone(len(phones)), STATES_PER_PHONE * len(phones)
        empty = Mixtures.single(np.zeros((states, 1)), np.ones((states, 1)))
        visits = sum(
            self.pronunciations.fewest_frames(words) for shard in self.data.transcripts for words in shard
        )
        stay = np.full(states, np.clip(1 - 1.2 * visits / self.data.frames, 0.5, 0.95))
        progress = Progress(AcousticModel(phones, tree, empty, stay), np.zeros(states))
        moments = np.array(self.total(progress, _opening_moments))
        means, variances = gaussians_of(moments, np.full(moments.shape[1] // 2, _SMALLEST_VARIANCE))
        if constant := np.count_nonzero(variances[0] <= _SMALLEST_VARIANCE):
            log.warning(
                "%d feature columns hardly vary and tell the model nothing; check the features", constant
            )
        silent = (np.arange(states) // STATES_PER_PHONE == SILENCE).astype(int)
        variances = np.maximum(variances, self.floor(moments[0]))
        return replace(progress, model=progress.model.with_gaussians(means[silent], variances[silent]))

    def baum_welch(self, progress: Progress) -> Progress:
        statistics, likelihood = self.total(progress, _statistics)
        model, occupancy = (
            self.reestimate(progress.model, statistics),
            statistics.occupancy(progress.model.mixtures),
        )
        return replace(progress, model=model, occupancy=occupancy, likelihood=likelihood / self.data.frames)

    def grow(self, progress: Progress, *, share: float) -> Progress:
        """Split toward the final mixture sizes, `share` of the way on a log scale, then re-estimate."""
        settings, occupancy = self.config.hmm, progress.occupancy
        if settings.gaussians:
            sizes = np.full(len(occupancy), float(settings.gaussians))
        else:
            budget = settings.gaussian_scale * occupancy.sum() ** 0.65
            sizes = budget * occupancy**_OCCUPANCY_POWER / np.sum(occupancy**_OCCUPANCY_POWER)
        sizes = np.minimum(np.round(np.maximum(sizes, 1) ** share), occupancy // _FRAMES_PER_GAUSSIAN)
        mixtures = update.split(progress.model.mixtures, sizes.astype(int), self.random(progress))
        return self.baum_welch(replace(progress, model=replace(progress.model, mixtures=mixtures)))

    def tie(self, progress: Progress) -> Progress:
        """Move to tied mixtures, then re-estimate."""
        settings, model = self.config.hmm, progress.model
        pool = np.arange(model.mixtures.state_count) // STATES_PER_PHONE * (settings.pool_by == "phone")
        size = int(np.clip(self.data.frames // (_FRAMES_PER_GAUSSIAN * (pool.max() + 1)), 1, settings.pool))
        mixtures = update.tie(model.mixtures, progress.occupancy, pool, size, self.random(progress))
        return self.baum_welch(replace(progress, model=replace(model, mixtures=mixtures)))

    def cluster_states(self, progress: Progress, *, leaves: int) -> Progress:
        """Grow a context tree from the current alignment, and give each leaf one Gaussian."""
        settings, model = self.config.hmm, progress.model
        statistics = self.total(progress, _context_statistics, neighbours=settings.triphones)
        whole = statistics.moments.sum(axis=0)
        floor = self.floor(whole[:-1])
        subjects = [LEFT, RIGHT] * settings.triphones + [POSITION] * settings.word_position
        tree, moments = grow_tree(statistics, len(model.phones), leaves, floor, subjects=subjects)
        occupancy = moments[:, 0]
        moments = moments + whole / whole[0]  # one average frame gives an unseen phone a state too
        mixtures = Mixtures.single(*gaussians_of(moments, floor))
        stay = np.clip(moments[:, -1] / moments[:, 0], *update.STAY_RANGE)
        return replace(progress, model=AcousticModel(model.phones, tree, mixtures, stay), occupancy=occupancy)

    def project(self, progress: Progress) -> Progress:
        """Change from deltas to LDA of spliced frames, and carry the Gaussians over on the same alignment."""
        settings = self.config.hmm
        statistics = self.total(progress, partial(_class_statistics, settings.splice))
        projection = estimate_lda(statistics, settings.lda_dimension)
        moved = self.total(
            progress, partial(_projected_statistics, self.front_end.with_projection(projection))
        )
        return replace(progress, model=self.carry_over(progress.model, moved), projection=projection)

    def carry_over(self, model: AcousticModel, statistics: Statistics) -> AcousticModel:
        """Re-estimate from statistics of other features; a Gaussian without data gets the global one."""
        frames, shape = statistics.counts.sum(), statistics.sums.shape
        mean = statistics.sums.sum(axis=0) / frames
        variance = np.maximum(statistics.squares.sum(axis=0) / frames - mean**2, _SMALLEST_VARIANCE)
        return self.reestimate(
            model.with_gaussians(np.broadcast_to(mean, shape), np.broadcast_to(variance, shape)), statistics
        )

    def rotate(self, progress: Progress) -> Progress:
        """Fold a maximum-likelihood linear transform into the projection."""
        assert progress.projection is not None and progress.transforms is None
        rows, statistics = self.total(progress, _rotation_statistics)
        model = self.reestimate(progress.model, statistics)
        rotation = linear.estimate_mllt(rows, statistics, progress.model.mixtures)
        model = model.with_gaussians(model.mixtures.means @ rotation, model.mixtures.variances)
        return replace(progress, model=model, projection=progress.projection @ rotation)

    def adapt_speakers(self, progress: Progress) -> Progress:
        """Estimate each speaker group's fMLLR transform."""
        collect = partial(_speaker_transforms, linear.model_prior(progress.model.mixtures, _PRIOR_FRAMES))
        return replace(progress, transforms=np.array(self.total(progress, collect)))

    def adapt_to_noise(self, progress: Progress) -> Progress:
        """One pass of noise-adaptive training."""
        derivatives, counted, likelihood = self.total(progress, noise_statistics)
        model = self.reestimate(progress.model, derivatives.as_if_clean(progress.model.mixtures, counted))
        return replace(progress, model=model, likelihood=likelihood / self.data.frames)

    def first_pass_model(self, progress: Progress) -> Progress:
        """Fit the same Gaussians to unadapted features, for use before a speaker's transform is known."""
        statistics = self.total(progress, _unadapted_statistics)
        return replace(progress, unadapted=self.reestimate(progress.model, statistics))

    def count_variants(self, progress: Progress) -> dict[str, np.ndarray]:
        """How often each variant of each word was spoken."""
        numbers = self.pronunciations.numbers
        counts = self.total(progress, partial(_variant_counts, sum(map(len, numbers.values()))))
        return {word: counts[each] for word, each in numbers.items()}

    def random(self, progress: Progress) -> np.random.Generator:
        return np.random.default_rng([self.config.seed, progress.step])


def _opening_moments(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Moments of all frames, and of the tenth that look most like silence.

    Even tightly cut recordings are quiet at their edges, which shows where silence lies in any features.
    """
    rows, statics, offsets = batch.features.astype(float), batch.statics, batch.shard.offsets
    edges = statics[np.append(offsets[:-1], offsets[1:] - 1)]
    quietness = statics @ ((edges.mean(axis=0) - statics.mean(axis=0)) / (statics.var(axis=0) + 1e-8))
    whole, quiet = (
        np.concatenate([[len(part)], part.sum(axis=0), np.einsum("td,td->d", part, part)])
        for part in (rows, rows[quietness >= np.quantile(quietness, 0.9)])
    )
    return whole, quiet


def _statistics(batch: Batch) -> tuple[Statistics, float]:
    return batch.statistics(), float(batch.alignment[1].sum())


def _variant_counts(size: int, batch: Batch) -> np.ndarray:
    posteriors = batch.alignment[0]
    variant = batch.graphs.nodes["word"][posteriors["node"]]
    ends = (variant != NO_WORD) & (posteriors["step"] == STATES_PER_PHONE - 1)
    return np.bincount(variant[ends], (posteriors["weight"] - posteriors["stay"])[ends], size)


def _context_statistics(batch: Batch) -> ContextStatistics:
    return ContextStatistics.gather(batch.graphs.nodes, batch.alignment[0], batch.features)


def _class_statistics(reach: int, batch: Batch) -> ClassStatistics:
    spliced = splice(batch.statics, batch.shard.offsets, reach)
    return ClassStatistics.gather(spliced, batch.alignment[0], batch.model.mixtures.state_count)


def _projected_statistics(front_end: FrontEnd, batch: Batch) -> Statistics:
    return batch.shares.statistics(batch.model.mixtures, front_end.extend(batch.statics, batch.shard.offsets))


def _unadapted_statistics(batch: Batch) -> Statistics:
    return batch.shares.statistics(batch.model.mixtures, batch.unadapted)


def _rotation_statistics(batch: Batch) -> tuple[linear.RowStatistics, Statistics]:
    terms = linear.frame_terms(batch.model.mixtures, batch.shares, len(batch.features))
    return linear.row_statistics(batch.features, terms), batch.statistics()


def _speaker_transforms(prior: linear.RowStatistics, batch: Batch) -> list[np.ndarray]:
    terms = linear.frame_terms(
        batch.model.mixtures, batch.shares, len(batch.features), batch.model.speech_gaussians
    )
    return [
        linear.estimate_fmllr(linear.row_statistics(batch.unadapted[a:b], terms[a:b]) + prior)
        for a, b in batch.speakers
    ]
