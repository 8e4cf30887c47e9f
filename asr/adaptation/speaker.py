"""Adapting to a speaker while decoding: recognise, fit the features and the model to the words heard, repeat.

A piece that is adapted to its own words has its errors confirmed. So the pieces are divided into folds, and
each fold is adapted mainly from the others.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asr.adaptation import linear
from asr.decoding.decoder import Decoder
from asr.features.front_end import affine
from asr.hmm.forward_backward import Graphs, forward_backward
from asr.hmm.model import AcousticModel
from asr.hmm.statistics import share_out, sum_frames

_ROUNDS = 3
_FOLDS = 10
_BEAM = 200.0
_FEWEST_FRAMES = 50  # of speech; with less, the unadapted model decodes
_OWN_WEIGHT = 0.15  # of a fold's own frames in its fMLLR transform, so that a lone piece is adapted too
_TRANSFORM_PRIOR = 45.0  # frames
_SHIFT_PRIOR = 10.0  # frames


@dataclass(frozen=True, eq=False)
class _Adapted:
    """Yields the model and the features of each piece, holding one fold's model at a time."""

    model: AcousticModel
    folds: Sequence[Sequence[np.ndarray]]
    shifts: np.ndarray | None = None  # (folds, thirds of phones, dimension)

    def __iter__(self) -> Iterator[tuple[AcousticModel, np.ndarray]]:
        for model, pieces in zip(self._models(), self.folds, strict=True):
            yield from ((model, piece) for piece in pieces)

    def _models(self) -> Iterable[AcousticModel]:
        if self.shifts is None:
            return [self.model] * len(self.folds)
        model, mixtures = self.model, self.model.mixtures
        third = np.repeat(model.tree.origins(mixtures.state_count), mixtures.sizes)
        return (
            model.with_gaussians(mixtures.means + each[third], mixtures.variances) for each in self.shifts
        )

    @property
    def pieces(self) -> list[np.ndarray]:
        return [piece for fold in self.folds for piece in fold]


def adapt_to_speaker(
    decoder: Decoder, model: AcousticModel, unadapted: AcousticModel, pieces: Sequence[np.ndarray]
) -> Iterable[tuple[int, tuple[AcousticModel, np.ndarray]]]:
    """The index of each of one speaker's pieces, with the model and features to decode it, in any order."""
    # Recordings often come sorted by word, or in a cycle of words. A fold must not get all takes of one.
    order = np.random.default_rng(0).permutation(len(pieces)).tolist()
    pieces = [pieces[index] for index in order]
    count = min(len(pieces), _FOLDS)
    folds = [pieces[k * len(pieces) // count : (k + 1) * len(pieces) // count] for k in range(count)]
    rows, bounds = np.concatenate(pieces), np.cumsum([0, *(sum(map(len, fold)) for fold in folds)])
    prior, adapted = linear.model_prior(model.mixtures, _TRANSFORM_PRIOR), _Adapted(unadapted, folds)
    for _ in range(_ROUNDS):
        posteriors = _hypothesis_posteriors(decoder, adapted)
        shares = share_out(adapted.model.mixtures, np.concatenate(adapted.pieces), posteriors)
        terms = linear.frame_terms(model.mixtures, shares, len(rows), model.speech_gaussians)
        if terms[:, -1].sum() < _FEWEST_FRAMES:
            break
        parts = [linear.row_statistics(rows[a:b], terms[a:b]) for a, b in pairwise(bounds)]
        whole = sum(parts, prior)
        transforms = (linear.estimate_fmllr(whole + part.scaled(_OWN_WEIGHT - 1)) for part in parts)
        moved = [
            [affine(piece, each) for piece in fold] for fold, each in zip(folds, transforms, strict=True)
        ]
        adapted = _Adapted(model, moved)
        if count > 1:
            residuals = np.concatenate(adapted.pieces) - shares.per_frame(model.mixtures.means, len(rows))
            adapted = _Adapted(model, moved, _shifts(model, residuals, posteriors, bounds))
    return zip(order, adapted, strict=True)


def _hypothesis_posteriors(decoder: Decoder, adapted: _Adapted) -> np.ndarray:
    """State posteriors of the pieces end to end, given the words that the decoder hears in them."""
    model, pieces = adapted.model, adapted.pieces
    heard = ([word.text for word in decoder.decode(*pair).words] for pair in adapted)
    graphs = Graphs.join([decoder.pronunciations.transcript_graph(words, model.tree) for words in heard])
    offsets = np.cumsum([0, *map(len, pieces)])
    return forward_backward(model, np.concatenate(pieces), offsets, graphs, beam=_BEAM)[0]


def _shifts(
    model: AcousticModel, residuals: np.ndarray, posteriors: np.ndarray, bounds: np.ndarray
) -> np.ndarray:
    """For each fold and each third of a phone, how far the other folds' frames lie from their means."""
    folds, thirds = len(bounds) - 1, model.tree.roots.size
    fold = np.searchsorted(bounds, posteriors["frame"], "right") - 1
    labels = fold * thirds + model.tree.origins(model.mixtures.state_count)[posteriors["state"]]
    counted = np.hstack([residuals, np.ones((len(residuals), 1), np.float32)])
    own = sum_frames(posteriors, labels, folds * thirds, counted).reshape(folds, thirds, -1)
    others = own.sum(axis=0) - own
    return others[..., :-1] / (others[..., -1:] + _SHIFT_PRIOR)
