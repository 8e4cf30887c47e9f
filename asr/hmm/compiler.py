"""Compiling pronunciations into a graph.

A *place* is a point between words. A transcript has a row of places; a vocabulary has one, to which every
word returns.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from asr.hmm.contexts import INSIDE, SILENCE, WHOLE_WORD, WORD_END, WORD_START, ContextTree, States
from asr.hmm.graph import ARC, JUNCTION, NO_WORD, NODE, Entry, Graph

Context = tuple[int, int, int, int]  # left, phone, right, position
Arcs = list[tuple[int, float]]
_Hmm = tuple[object, States, Context, Arcs]  # the first is equal for those that may share a node


def compile_graph(
    places: Sequence[Sequence[Entry]], tree: ContextTree, *, every_context: bool = False
) -> Graph:
    """Expand the entries that leave each place. Paths run from the first place to the last.

    Contexts that lead to the same states share nodes, unless `every_context` keeps them apart.
    """
    return _Compiler(places, tree, every_context).graph()


@dataclass(slots=True)
class _Node:
    states: States
    context: Context
    span: tuple[int, int]
    arcs: Arcs
    word: int = NO_WORD
    final: bool = False


class _Compiler:
    def __init__(self, places: Sequence[Sequence[Entry]], tree: ContextTree, every_context: bool) -> None:
        self.places, self.tree, self.every_context = places, tree, every_context
        self.contextual = every_context or tree.uses_neighbours
        self.nodes = [_Node((0, 0, 0), (SILENCE, JUNCTION, SILENCE, INSIDE), (0, 0), [])]
        self.entries: list[Entry] = []
        self.keys: list[list[Any]] = []  # for each entry, what each phone must have in common to be shared
        self.junctions: dict[tuple[int, int, int], int] = {}
        self.fans: dict[tuple[int, ...], list[_Hmm]] = {}
        self.exits: dict[tuple[int, ...], Arcs] = {}
        self.lefts = [{SILENCE} if place == 0 else set() for place in range(len(places))]
        self.rights = [{self.seen(entry.phones[0]) for entry in place} for place in places]
        self.rights[-1].add(SILENCE)
        for place in places:
            for entry in place:
                self.lefts[entry.destination].add(self.seen(entry.phones[-1]))

    def graph(self) -> Graph:
        for place in range(len(self.places)):
            self.add_place(place)
        for right in sorted(self.rights[0]):
            self.nodes[0].arcs += self.nodes[self.junction(0, SILENCE, right)].arcs
        rows, flat = [], Arcs()
        ranges: dict[int, tuple[int, int]] = {}  # word ends that lead to the same junctions share their arcs
        for node in self.nodes:
            if id(node.arcs) not in ranges:
                ranges[id(node.arcs)] = (len(flat), len(flat) + len(node.arcs))
                flat += node.arcs
            rows.append(
                (*node.states, *node.context, *node.span, node.word, node.final, *ranges[id(node.arcs)])
            )
        return Graph(np.array(rows, np.int32).view(NODE)[:, 0], np.array(flat, ARC), self.entries)

    def seen(self, phone: int) -> int:
        """A phone as its neighbours see it: without context, all look like silence."""
        return phone if self.contextual else SILENCE

    def context(
        self, phones: tuple[int, ...], index: int, left: int = SILENCE, right: int = SILENCE
    ) -> Context:
        """The context of a word's phone, with `left` and `right` standing beyond the word's edges."""
        if phones[index] == SILENCE:
            return SILENCE, phones[index], SILENCE, INSIDE
        first, last = index == 0, index == len(phones) - 1
        position = WHOLE_WORD if first and last else WORD_START if first else WORD_END if last else INSIDE
        if not self.contextual:
            return SILENCE, phones[index], SILENCE, position
        return (
            left if first else phones[index - 1],
            phones[index],
            right if last else phones[index + 1],
            position,
        )

    def identity(self, context: Context) -> tuple[int, ...]:
        return context if self.every_context else self.tree.states(*context)

    def junction(self, place: int, left: int, right: int) -> int:
        if (place, left, right) not in self.junctions:
            self.junctions[place, left, right] = len(self.nodes)
            final = place == len(self.places) - 1 and right == SILENCE
            self.nodes.append(_Node((0, 0, 0), (left, JUNCTION, right, INSIDE), (0, 0), [], NO_WORD, final))
        return self.junctions[place, left, right]

    def add_place(self, place: int) -> None:
        """Sort the entries so that those sharing a prefix are neighbours, then add the prefix trees."""
        lefts, ranked = sorted(self.lefts[place]), []
        heads: dict[tuple[int, ...], tuple[int, ...]] = {}
        for serial, entry in enumerate(self.places[place]):
            phones = entry.phones
            keys = [self.identity(self.context(phones, index)) for index in range(1, len(phones) - 1)]
            if len(phones) > 1:
                if phones[:2] not in heads:
                    heads[phones[:2]] = sum(
                        (self.identity(self.context(phones, 0, left)) for left in lefts), ()
                    )
                keys.insert(0, heads[phones[:2]])
            ranked.append(
                (self.seen(phones[0]), [*keys, (-1, serial)], entry)
            )  # a last phone is never shared
        for right, run in groupby(sorted(ranked), lambda item: item[0]):
            first = len(self.entries)
            for _, keys, entry in run:
                self.keys.append(keys)
                self.entries.append(entry)
            sources = {left: [self.junction(place, left, right)] for left in lefts}
            for (source,) in sources.values():
                self.nodes[source].span = (first, len(self.entries))
            pending = [(sources, first, len(self.entries), 0)]
            while pending:
                pending += self.add_branches(*pending.pop())

    def add_branches(
        self, sources: dict[int, list[int]], first: int, stop: int, depth: int
    ) -> list[tuple[dict[int, list[int]], int, int, int]]:
        """Add phone `depth` of `entries[first:stop]` after `sources`, which are nodes by their left context.

        Return the arguments for the phones that follow.
        """
        following, low = [], first
        while low < stop:
            entry, high = self.entries[low], low + 1
            while high < stop and self.keys[high][depth] == self.keys[low][depth]:
                high += 1
            last = depth == len(entry.phones) - 1
            score = entry.score if high - low == 1 and (depth == 0 or stop - first > 1) else 0.0
            made: dict[Any, int] = {}
            span, word = (low, high), entry.word if last else NO_WORD
            for left, before in sources.items():
                for key, states, context, arcs in (
                    self.fan_out(entry, left) if last else [self.hmm(self.context(entry.phones, depth, left))]
                ):
                    if key not in made:
                        made[key] = len(self.nodes)
                        self.nodes.append(_Node(states, context, span, arcs, word))
                    for source in before:
                        self.nodes[source].arcs.append((made[key], score))
            if not last:
                following.append(({SILENCE: list(made.values())}, low, high, depth + 1))
            low = high
        return following

    def hmm(self, context: Context, exits: Arcs | None = None) -> _Hmm:
        return (self.identity(context), id(exits)), self.tree.states(*context), context, exits or []

    def fan_out(self, entry: Entry, left: int) -> list[_Hmm]:
        """Each distinct HMM of an entry's last phone, in one of its right contexts, with arcs to them all."""
        phones, place, last = entry.phones, entry.destination, len(entry.phones) - 1
        key = (place, *self.context(phones, last, left))
        if key not in self.fans:
            groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
            for right in sorted(self.rights[place]):
                groups[self.identity(self.context(phones, last, left, right))].append(right)
            self.fans[key] = [
                self.hmm(
                    self.context(phones, last, left, rights[0]),
                    self.arcs_to(place, self.seen(phones[-1]), rights),
                )
                for rights in groups.values()
            ]
        return self.fans[key]

    def arcs_to(self, place: int, left: int, rights: list[int]) -> Arcs:
        key = (place, left, *rights)
        if key not in self.exits:
            self.exits[key] = [(self.junction(place, left, right), 0.0) for right in rights]
        return self.exits[key]
