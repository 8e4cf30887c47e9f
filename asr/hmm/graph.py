"""Graphs of phone HMMs as flat arrays, for a transcript or for a whole vocabulary.

The pronunciations that leave one point share their prefixes. Words meet at *junctions*, nodes without
states, one for each pair of last and next phone, which is how a phone at a word's edge gets its neighbour
in the next word.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

JUNCTION = -1  # the `phone` of a node without states
NO_WORD = -1  # the `word` of optional silence
NODE = np.dtype(
    [
        ("states", np.int32, 3),
        ("left", np.int32),  # one of the contexts that the node stands for
        ("phone", np.int32),
        ("right", np.int32),
        ("position", np.int32),
        ("first", np.int32),  # entries[first:stop] can be reached without passing a junction
        ("stop", np.int32),
        ("word", np.int32),  # of the entry that this phone ends, else NO_WORD
        ("final", np.int32),  # whether an utterance may end at this junction
        ("arc_start", np.int32),
        ("arc_stop", np.int32),
    ]
)
ARC = np.dtype([("target", np.int32), ("score", np.float32)])


class Entry(NamedTuple):
    """One pronunciation of a word (a number of the caller's choosing), leading to place `destination`."""

    word: int
    phones: tuple[int, ...]
    score: float
    destination: int


@dataclass(frozen=True, eq=False)
class Graph:
    """Node 0 is the junction where paths start. An entry's score lies on the arc that singles it out."""

    nodes: np.ndarray
    arcs: np.ndarray
    entries: Sequence[Entry]
