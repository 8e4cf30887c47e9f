"""Which steps a configuration asks for, and running them with checkpoints."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from asr.progress import track
from asr.training.checkpoint import Progress
from asr.training.stages import Stages

log = logging.getLogger(__name__)

Step = tuple[str, Callable[[Progress], Progress]]
_FLAT_PASSES = 4  # with one Gaussian a state, before any splitting or tying
_SETTLING_PASSES = 4  # at the end of a stage, with no more splitting
_CHECKPOINT_SECONDS = 1.0  # the least work worth saving
_STEPPING_STONE = 0.6  # how far toward the final size the mixtures of an intermediate stage grow


def schedule(stages: Stages) -> Iterator[Step]:
    settings = stages.config.hmm
    passes = settings.passes

    def stage(
        name: str, count: int, size: float, extra: Callable[[Progress], Progress] | None = None
    ) -> Iterator[Step]:
        growing = max(count - _SETTLING_PASSES, min(count, 4))
        for index in range(count):
            if extra and index in (1, 3, 6, 10):
                yield name, extra
            yield (
                name,
                partial(stages.grow, share=size * (index + 1) / growing)
                if index < growing
                else stages.baum_welch,
            )

    yield from [("monophones", stages.baum_welch)] * _FLAT_PASSES
    if settings.pool:
        yield "tied mixtures", stages.tie
        yield from [("tied mixtures", stages.baum_welch)] * (passes - _FLAT_PASSES - 1)
        return
    names = ["monophones"] + ["triphones"] * settings.triphones + ["LDA"] * (settings.splice > 0)
    names += ["speaker-adaptive"] * settings.adapt_speakers
    for name in names:
        extra = {"LDA": stages.rotate, "speaker-adaptive": stages.adapt_speakers}.get(name)
        if name == "LDA":
            yield name, stages.project
        if name == "speaker-adaptive":
            yield name, stages.adapt_speakers
        if name != "monophones" and settings.triphones:
            yield name, stages.cluster_states
        if name == names[-1]:
            yield from stage(name, passes - _FLAT_PASSES, 1.0, extra)
        else:
            yield from stage(name, passes // 2, _STEPPING_STONE, extra)
    if settings.adapt_speakers:
        yield names[-1], stages.first_pass_model


def noise_schedule(stages: Stages) -> list[Step]:
    settings = stages.config.hmm
    return [("noise-adaptive", stages.adapt_to_noise)] * (
        settings.noise_passes if settings.compensate_noise else 0
    )


def run_steps(steps: list[Step], start: Callable[[], Progress], checkpoint: Path) -> Progress:
    """Run every step, carrying on from `checkpoint` if an interrupted run left one."""
    progress = Progress.resume(checkpoint)
    if progress:
        log.info("resuming after pass %d of %d", progress.step, len(steps))
    else:
        progress = start()
    saved = time.monotonic()
    for name, step in track(steps[progress.step :], "Training", len(steps) - progress.step):
        progress = replace(step(replace(progress, likelihood=None)), step=progress.step + 1)
        mixtures = progress.model.mixtures
        fit = "" if progress.likelihood is None else f", log likelihood {progress.likelihood:.3f} a frame"
        log.info(
            "pass %d/%d, %s: %d states, %d Gaussians%s",
            progress.step,
            len(steps),
            name,
            mixtures.state_count,
            len(mixtures.means),
            fit,
        )
        if time.monotonic() - saved >= _CHECKPOINT_SECONDS:
            progress.save(checkpoint)
            saved = time.monotonic()
    return progress
