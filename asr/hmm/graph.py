"""Graphs of phone HMMs, for a transcript or for a whole vocabulary.

Both come from one compiler. A *place* is a point between words: a transcript has a row of them, and a
vocabulary has one, to which every word returns. The pronunciations that leave a place share their
prefixes. Words meet at *junctions*, nodes without states, one for each pair of last and next phone, which
is how a phone at a word's edge gets its neighbour in the next word.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from asr.hmm.contexts import INSIDE, SILENCE, WHOLE_WORD, WORD_END, WORD_START, ContextTree, States

JUNCTION = -1  # the `phone` of a node without states
NO_WORD = -1  # the `word` of optional silence
NODE = np.dtype(
    [
        ("states", np.int32, 3),
        ("phone", np.int32),
        ("left", np.int32),  # one of the contexts that the node stands for
        ("right", np.int32),
        ("position", np.int32),
        ("first", np.int32),  # entries[first:stop] can be reached without passing a junction
        ("stop", np.int32),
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


def compile_graph(
    places: Sequence[Sequence[Entry]], tree: ContextTree, *, every_context: bool = False
) -> Graph:
    """Expand the entries that leave each place. Paths run from the first place to the last.

    Contexts that lead to the same states share nodes, unless `every_context` keeps them apart.
    """
    return _Compiler(places, tree, every_context).graph()


class _Compiler:
    def __init__(self, places: Sequence[Sequence[Entry]], tree: ContextTree, every_context: bool) -> None:
        self.places, self.tree, self.every_context = places, tree, every_context
        self.contextual = every_context or tree.uses_context
        self.nodes: list[list[Any]] = []
        self.arcs: list[list[tuple[int, float]]] = []
        self.entries: list[Entry] = []
        self.junctions: dict[tuple[int, int, int], int] = {}
        self.fans: dict[tuple[int, ...], list[tuple[int, list[tuple[int, float]]]]] = {}
        self.shared_exits: dict[tuple[int, int, tuple[int, ...]], list[tuple[int, float]]] = {}
        self.lefts: list[set[int]] = [set() for _ in places]
        self.lefts[0].add(SILENCE)
        self.rights = [{self.seen(entry.phones[0]) for entry in place} for place in places]
        self.rights[-1].add(SILENCE)
        for place in places:
            for entry in place:
                self.lefts[entry.destination].add(self.seen(entry.phones[-1]))

    def seen(self, phone: int) -> int:
        """A phone as its neighbours see it: without context, all look like silence."""
        return phone if self.contextual else SILENCE

    def graph(self) -> Graph:
        self.add_node((0, 0, 0), (SILENCE, JUNCTION, SILENCE, INSIDE), 0, 0, [])
        for place in range(len(self.places)):
            self.add_place(place)
        for right in sorted(self.rights[0]):
            self.arcs[0] += self.arcs[self.junction(0, SILENCE, right)]
        rows, flat = [], []
        spans: dict[int, tuple[int, int]] = {}  # word ends that lead to the same junctions share their arcs
        for node, arcs in zip(self.nodes, self.arcs, strict=True):
            if id(arcs) not in spans:
                spans[id(arcs)] = (len(flat), len(flat) + len(arcs))
                flat += arcs
            rows.append((*node, *spans[id(arcs)]))
        return Graph(np.array(rows, NODE), np.array(flat, ARC), self.entries)

    def add_node(
        self, states: States, context: tuple[int, int, int, int], first: int, stop: int, arcs: list[Any]
    ) -> int:
        left, phone, right, position = context
        self.nodes.append([states, phone, left, right, position, first, stop, False])
        self.arcs.append(arcs)
        return len(self.nodes) - 1

    def junction(self, place: int, left: int, right: int) -> int:
        key = (place, left, right)
        if key not in self.junctions:
            self.junctions[key] = self.add_node((0, 0, 0), (left, JUNCTION, right, INSIDE), 0, 0, [])
            self.nodes[-1][7] = place == len(self.places) - 1 and right == SILENCE
        return self.junctions[key]

    def identity(self, *context: int) -> tuple[int, ...]:
        """What two phones in context must have in common to share a node."""
        return context if self.every_context and context[1] != SILENCE else self.tree.states(*context)

    def add_place(self, place: int) -> None:
        """Sort the entries so that those sharing a prefix are neighbours, then add the prefix tree."""
        lefts = sorted(self.lefts[place])
        heads: dict[tuple[int, ...], tuple[Any, ...]] = {}
        paths = []
        for serial, entry in enumerate(self.places[place]):
            phones = entry.phones
            path: list[Any] = []
            if len(phones) > 1:
                if phones[:2] not in heads:
                    heads[phones[:2]] = tuple(self.identity(*self.context(phones, 0, left)) for left in lefts)
                path = [
                    heads[phones[:2]],
                    *(self.identity(*self.context(phones, i)) for i in range(1, len(phones) - 1)),
                ]
            paths.append(
                (self.seen(phones[0]), [*path, ((-1 - serial,),) if not path else (-1 - serial,)], entry)
            )
        paths.sort(key=lambda item: item[:2])
        base = len(self.entries)
        self.entries += [entry for _, _, entry in paths]
        keys = {base + index: path for index, (_, path, _) in enumerate(paths)}
        for right, run in groupby(keys, lambda index: paths[index - base][0]):
            indices = list(run)
            sources = {left: self.junction(place, left, right) for left in lefts}
            for source in sources.values():
                self.nodes[source][5:7] = indices[0], indices[-1] + 1
            self.add_branches({left: [source] for left, source in sources.items()}, indices, keys, 0)

    def context(
        self, phones: tuple[int, ...], index: int, left: int = SILENCE, right: int = SILENCE
    ) -> tuple[int, int, int, int]:
        """(left, phone, right, position), with `left` and `right` standing beyond the word's edges."""
        first, last = index == 0, index == len(phones) - 1
        if not self.contextual:
            return SILENCE, phones[index], SILENCE, INSIDE
        position = WHOLE_WORD if first and last else WORD_START if first else WORD_END if last else INSIDE
        return (
            left if first else phones[index - 1],
            phones[index],
            right if last else phones[index + 1],
            position,
        )

    def add_branches(
        self, sources: dict[int, list[int]], indices: list[int], keys: dict[int, list[Any]], depth: int
    ) -> None:
        """Add phone `depth` of the entries at `indices`, after `sources` (nodes by their left context)."""
        pending = [(sources, indices, depth)]
        while pending:
            sources, indices, depth = pending.pop()
            for _, run in groupby(indices, lambda index: keys[index][depth]):  # noqa: B023
                members = list(run)
                entry, span = self.entries[members[0]], (members[0], members[-1] + 1)
                last = depth == len(entry.phones) - 1
                score = entry.score if len(members) == 1 and (depth == 0 or len(indices) > 1) else 0.0
                made: dict[Any, int] = {}
                for left, nodes in sources.items():
                    for right, arcs in self.fan_out(entry, left) if last else [(SILENCE, [])]:
                        context = self.context(entry.phones, depth, left, right)
                        key = (self.identity(*context), last and id(arcs))
                        if key not in made:
                            made[key] = self.add_node(self.tree.states(*context), context, *span, arcs)
                        for node in nodes:
                            self.arcs[node].append((made[key], score))
                if not last:
                    pending.append(({SILENCE: list(made.values())}, members, depth + 1))

    def fan_out(self, entry: Entry, left: int) -> list[tuple[int, list[tuple[int, float]]]]:
        """For each distinct HMM of an entry's last phone: a right context, and arcs to its junctions."""
        phones, place = entry.phones, entry.destination
        before, phone, _, position = self.context(phones, len(phones) - 1, left)
        key = (place, SILENCE if phone == SILENCE else before, phone, position)
        if key not in self.fans:
            groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
            for right in sorted(self.rights[place]):
                groups[self.identity(before, phone, right, position)].append(right)
            self.fans[key] = [
                (rights[0], self.exits(place, self.seen(phone), tuple(rights))) for rights in groups.values()
            ]
        return self.fans[key]

    def exits(self, place: int, left: int, rights: tuple[int, ...]) -> list[tuple[int, float]]:
        key = (place, left, rights)
        if key not in self.shared_exits:
            self.shared_exits[key] = [(self.junction(place, left, right), 0.0) for right in rights]
        return self.shared_exits[key]
