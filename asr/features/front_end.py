"""The front end: streams on one clock, stacked, normalised and given deltas."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from asr.audio.sound import Audio
from asr.compiled import kernel
from asr.corpus.utterance import Utterance
from asr.errors import InputError
from asr.features.config import FrontEndConfig
from asr.features.pieces import cut_pieces
from asr.features.streams import Stream, find_stream


@dataclass(frozen=True, eq=False)
class Analysis:
    """Each stream's (frames, columns) for one utterance, before anything fitted or normalised.

    `times[t]` is when frame `t` starts, in seconds from the start of the utterance; it jumps over
    digital silence. `cuts` are the frames at which a long recording may be split.
    """

    streams: Mapping[str, np.ndarray]
    times: np.ndarray
    cuts: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.times)


class FrontEnd:
    """A frozen config plus what was fitted from training data."""

    def __init__(self, config: FrontEndConfig, fitted: Mapping[str, np.ndarray] | None = None) -> None:
        self.config = config
        self.fitted = dict(fitted or {})
        self.streams: dict[str, Stream] = {name: find_stream(name) for name in config.streams}

    def analyse(self, source: Utterance | Audio) -> Analysis:
        """Run the streams. An audio source with an `analyse(config)` method supplies them itself."""
        utterance = Utterance("", source) if isinstance(source, Audio) else source
        if hasattr(utterance.audio, "analyse"):
            return utterance.audio.analyse(self.config)
        config = self.config
        columns: dict[str, list[np.ndarray]] = {name: [] for name in self.streams}
        starts = []
        for first, signal in cut_pieces(utterance.load(config.sample_rate).samples, config):
            starts.append(first + config.hop * np.arange(signal.frame_count))
            for name, stream in self.streams.items():
                columns[name].append(_checked(name, stream.compute(signal), signal.frame_count))
        if not starts:
            return Analysis({}, np.zeros(0))
        times = np.concatenate(starts) / config.sample_rate
        cuts = tuple(np.cumsum([len(piece) for piece in starts[:-1]], dtype=int).tolist())
        return Analysis({name: np.concatenate(parts) for name, parts in columns.items()}, times, cuts)

    def fit(self, analyses: Iterable[Analysis]) -> Self:
        """A front end whose streams' projections, if they have any, are fitted to these utterances."""
        fits = {name: stream.fit for name, stream in self.streams.items() if stream.fit}
        moments: dict[str, np.ndarray] = {}
        for analysis in analyses if fits else ():
            for name in fits if len(analysis) else ():
                rows = np.hstack([analysis.streams[name], np.ones((len(analysis), 1))])
                moments[name] = moments.get(name, 0) + rows.T @ rows
        fitted = {}
        for name, sums in moments.items():
            mean = sums[-1, :-1] / sums[-1, -1]
            projection = fits[name](self.config, mean, sums[:-1, :-1] / sums[-1, -1] - np.outer(mean, mean))
            if projection is not None:
                fitted[name] = projection.astype(np.float32)
        return type(self)(self.config, fitted)

    def statics(self, analysis: Analysis) -> np.ndarray:
        """(frames, columns): the streams side by side, projected but not normalised."""
        parts = [
            affine(analysis.streams[name], self.fitted[name]) if name in self.fitted else analysis.streams[name]
            for name in self.streams
        ]
        return np.hstack(parts, dtype=np.float32)

    def features(self, analyses: Sequence[Analysis]) -> list[np.ndarray]:
        """(frames, dimension) float32 for each utterance of one speaker; (0, 0) for one without frames."""
        config = self.config
        statics = [self.statics(analysis) for analysis in analyses if len(analysis)]
        groups = [statics] if config.normalise_by == "speaker" and statics else [[each] for each in statics]
        done = iter([self._extend(rows) for group in groups for rows in _normalised(group, config.normalise)])
        return [next(done) if len(analysis) else np.zeros((0, 0), np.float32) for analysis in analyses]

    def __call__(self, source: Utterance | Audio) -> np.ndarray:
        """(frames, dimension) features of one utterance on its own."""
        return self.features([self.analyse(source)])[0]

    def span(self, analysis: Analysis, first: int, stop: int) -> tuple[float, float]:
        """Start and end in seconds of frames `first` up to `stop`, each frame standing for its middle."""
        config = self.config
        lead = (config.window - config.hop) / 2 / config.sample_rate
        hop = config.hop / config.sample_rate
        return float(analysis.times[first]) + lead, float(analysis.times[stop - 1]) + lead + hop

    def _extend(self, statics: np.ndarray) -> np.ndarray:
        return add_deltas(statics, self.config.deltas)


def affine(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply a (columns + 1, outputs) map whose last row is the offset."""
    return rows @ matrix[:-1] + matrix[-1]


def _checked(name: str, values: np.ndarray, frames: int) -> np.ndarray:
    values = np.asarray(values, np.float32)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or len(values) != frames:
        raise InputError(f"features {name!r} have shape {values.shape}; return {frames} rows, one a frame")
    if not np.isfinite(values).all():
        raise InputError(f"features {name!r} hold NaN or infinity; check the audio, and floor logarithms")
    return values


def _normalised(group: list[np.ndarray], kind: str) -> list[np.ndarray]:
    if kind == "none":
        return group
    rows = group[0] if len(group) == 1 else np.concatenate(group)
    mean = rows.mean(axis=0, dtype=np.float64).astype(np.float32)
    if kind == "mean":
        return [each - mean for each in group]
    scale = (1 / np.maximum(rows.std(axis=0, dtype=np.float64), 1e-5)).astype(np.float32)
    return [(each - mean) * scale for each in group]


@kernel
def add_deltas(statics: np.ndarray, orders: int) -> np.ndarray:
    """Append regressions over two frames either side (Cherniz, eq. 4.14), repeating the end frames."""
    count, width = statics.shape
    out = np.empty((count, width * (orders + 1)), np.float32)
    for t in range(count):
        for d in range(width):
            out[t, d] = statics[t, d]
    for first in range(0, width * orders, width):
        for t in range(count):
            back2, back1 = max(t - 2, 0), max(t - 1, 0)
            on1, on2 = min(t + 1, count - 1), min(t + 2, count - 1)
            for d in range(first, first + width):
                out[t, d + width] = (out[on1, d] - out[back1, d] + 2 * (out[on2, d] - out[back2, d])) / 10
    return out
