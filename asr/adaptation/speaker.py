"""Adapting to a speaker while decoding: recognise, fit an fMLLR transform to the words heard, repeat."""

from collections.abc import Sequence

import numpy as np

from asr.adaptation import linear
from asr.decoding.decoder import Decoder
from asr.features.front_end import affine
from asr.hmm.forward_backward import Graphs, forward_backward
from asr.hmm.model import AcousticModel
from asr.hmm.statistics import share_out

_ROUNDS = 2
_BEAM = 200.0
_FEWEST_FRAMES = 50  # of speech; with less, the unadapted model decodes


def _hypothesis_posteriors(
    decoder: Decoder, model: AcousticModel, pieces: Sequence[np.ndarray]
) -> np.ndarray:
    """State posteriors of the pieces end to end, given the words that the decoder hears in them."""
    heard = ([word.text for word in decoder.decode(model, piece).words] for piece in pieces)
    graphs = Graphs.join([decoder.pronunciations.transcript_graph(words, model.tree) for words in heard])
    return forward_backward(
        model, np.concatenate(pieces), np.cumsum([0, *map(len, pieces)]), graphs, beam=_BEAM
    )[0]


def adapt_to_speaker(
    decoder: Decoder, model: AcousticModel, unadapted: AcousticModel, pieces: Sequence[np.ndarray]
) -> tuple[AcousticModel, Sequence[np.ndarray]]:
    """The model and features with which to decode one speaker's pieces of audio."""
    rows, prior = np.concatenate(pieces), linear.model_prior(model.mixtures)
    current, adapted = unadapted, pieces
    for _ in range(_ROUNDS):
        shares = share_out(
            current.mixtures, np.concatenate(adapted), _hypothesis_posteriors(decoder, current, adapted)
        )
        terms = linear.frame_terms(model.mixtures, shares, len(rows), model.speech_gaussians)
        statistics = linear.row_statistics(rows, terms)
        if statistics.frames < _FEWEST_FRAMES:
            break
        transform = linear.estimate_fmllr(statistics + prior)
        current, adapted = model, [affine(piece, transform) for piece in pieces]
    return current, adapted
