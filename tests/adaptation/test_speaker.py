from types import SimpleNamespace

import numpy as np
import pytest

from asr.adaptation import speaker
from asr.hmm.contexts import ContextTree
from asr.hmm.forward_backward import POSTERIOR
from asr.hmm.mixtures import Mixtures
from asr.hmm.model import AcousticModel

PHONES, WIDTH, FRAMES = 11, 2, 3000


@pytest.fixture
def world(monkeypatch):
    """A model, and pieces drawn from it whose states the recogniser is made to know."""
    random = np.random.default_rng(0)
    means = 3 * random.normal(size=(3 * PHONES, WIDTH))
    model = AcousticModel(
        ("SIL", *"abcdefghij"),
        ContextTree.monophone(PHONES),
        Mixtures.single(means, np.ones_like(means)),
        np.full(len(means), 0.5),
    )
    states = random.integers(3, len(means), size=(4, FRAMES))

    def known(decoder, adapted):
        posteriors = np.zeros(FRAMES * len(adapted.pieces), POSTERIOR)
        posteriors["frame"], posteriors["weight"] = np.arange(len(posteriors)), 1
        posteriors["state"] = states[: len(adapted.pieces)].ravel()
        return posteriors

    monkeypatch.setattr(speaker, "_hypothesis_posteriors", known)
    return SimpleNamespace(model=model, states=states, frames=random.normal(means[states]).astype(np.float32))


def misfits(world, frames):
    """For each piece, how far its frames of state 7 lie from that state after adaptation."""
    adapted = speaker.adapt_to_speaker(None, world.model, world.model, list(frames))
    return [
        np.linalg.norm(piece[states == 7].mean(axis=0) - model.mixtures.means[7])
        for (model, piece), states in zip(adapted, world.states, strict=False)
    ]


def test_a_sound_that_the_speaker_always_says_differently_is_learned(world):
    world.frames[world.states == 7] += 2
    assert max(misfits(world, 1.2 * world.frames + 1)) < 0.5


def test_a_piece_does_not_confirm_its_own_oddity(world):
    world.frames[0, world.states[0] == 7] += 2
    assert misfits(world, world.frames)[0] > 2.4


def test_a_lone_piece_is_still_transformed(world):
    assert misfits(world, world.frames[:1] + 1)[0] < 0.5
