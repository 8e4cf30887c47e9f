"""Time-synchronous Viterbi beam search, for decoding and for forced alignment."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asr.compiled import hot, hot_inline, kernel
from asr.decoding.language import Language, advance
from asr.decoding.network import Network, expand, find_site, new_network
from asr.hmm.graph import JUNCTION, Graph
from asr.hmm.mixtures import PackedMixtures
from asr.hmm.model import AcousticModel
from asr.hmm.scoring import Block, as_features, new_block, score_state, start_block
from asr.lanes import LANES

BEST_WORDS, ALL_WORDS, PHONES = 0, 1, 2  # what the search keeps a record of

# A phone HMM that is alive. Index 0 is the path about to enter it; 1 to 3 are its states.
TOKEN = np.dtype(
    [("score", np.float32, 4), ("record", np.int32, 4), ("states", np.int32, 3), ("site", np.int32)]
)
# A path that leaves a phone or a junction in this frame.
EXIT = np.dtype([("site", np.int32), ("score", np.float32), ("record", np.int32)])
# A path left `node` for `target` just before `frame`, in language state `state`. Record 0 is the start.
RECORD = np.dtype(
    [
        ("score", np.float64),
        ("frame", np.int32),
        ("node", np.int32),
        ("target", np.int32),
        ("state", np.int32),
        ("previous", np.int32),
    ],
    align=True,
)
_DONE, _NETWORK_FULL, _RECORDS_FULL = 0, 1, 2
_KEPT_SITES = 1 << 21  # a network of this size is emptied, rather than grown, when it fills up
_BINS = 64


class Pruning(NamedTuple):
    """Paths are dropped `beam` below the best, word ends `word_beam` below, and past `max_active` phones."""

    beam: float
    word_beam: float
    max_active: int


@dataclass(frozen=True, eq=False)
class Path:
    """The best path's records in order, and all records. `complete` says that it reached a final node."""

    steps: np.ndarray
    score: float
    complete: bool
    records: np.ndarray


class _Work(NamedTuple):
    tokens: np.ndarray
    exits: np.ndarray
    junctions: np.ndarray
    records: np.ndarray
    histogram: np.ndarray


@dataclass(eq=False)
class Search:
    """Searches one graph with one language. Several threads may use it at once."""

    graph: Graph
    language: Language
    _idle: list[Network] = field(default_factory=list)

    def run(
        self, model: AcousticModel, features: np.ndarray, pruning: Pruning, keep: int = BEST_WORDS
    ) -> Path:
        features = as_features(features, model.mixtures)
        moves = np.log(np.stack([model.stay, 1 - model.stay], axis=1)).astype(np.float32)
        pruning = Pruning(float(pruning.beam), float(pruning.word_beam), int(pruning.max_active))
        try:
            network = self._idle.pop()
        except IndexError:
            network = new_network(1 << 14)
        room, fresh = 64 * len(features) + 64, False
        while True:
            size = len(network.sites)
            lists = np.empty(size, TOKEN), np.empty(size, EXIT), np.empty(size, EXIT)
            work = _Work(*lists, np.empty(room, RECORD), np.empty(_BINS, np.int64))
            status, count, last, score, complete = _search(
                model.mixtures.packed,
                moves,
                features,
                self.graph.nodes,
                self.graph.arcs,
                self.language,
                network,
                work,
                pruning,
                keep,
            )
            if status == _DONE:
                break
            room *= 4 if status == _RECORDS_FULL else 1
            grow = status == _NETWORK_FULL and (fresh or size < _KEPT_SITES)
            network, fresh = new_network(2 * size if grow else size), True
        self._idle.append(network)
        records = work.records[:count]
        steps, previous = [], records["previous"]
        while last > 0:
            steps.append(last)
            last = previous[last]
        return Path(records[steps[::-1]], score, complete, records)


@kernel
def _search(
    mixtures: PackedMixtures,
    moves: np.ndarray,
    features: np.ndarray,
    nodes: np.ndarray,
    arcs: np.ndarray,
    language: Language,
    network: Network,
    work: _Work,
    pruning: Pruning,
    keep: int,
) -> tuple[int, int, int, float, bool]:
    """Return (status, records used, the best path's last record, its score, whether it is complete)."""
    return _frames(
        mixtures, new_block(mixtures), moves, features, nodes, arcs, language, network, work, pruning, keep
    )


@hot
def _frames(
    mixtures: PackedMixtures,
    block: Block,
    moves: np.ndarray,
    features: np.ndarray,
    nodes: np.ndarray,
    arcs: np.ndarray,
    language: Language,
    network: Network,
    work: _Work,
    pruning: Pruning,
    keep: int,
) -> tuple[int, int, int, float, bool]:
    sites, links, tokens, records = network.sites, network.links, work.tokens, work.records
    _set_record(records[0], 0.0, 0, 0, 0, language.start, -1)
    _set_exit(work.junctions[0], find_site(network, 0, language.start), 0.0, 0)
    alive, exits, junctions, recorded = np.int64(0), np.int64(0), np.int64(1), np.int64(1)
    offset, floor, word_floor = (
        0.0,
        np.float32(-np.inf),
        np.float32(-np.inf),
    )  # scores are kept relative to offset
    for t in range(len(features) + 1):
        # Follow links out of phones, and then out of the junctions that those reach.
        index = 0
        while index < exits + (junctions if t < len(features) else 0):
            path = work.exits[index] if index < exits else work.junctions[index - exits]
            site, record = sites[path.site], path.record
            if site.link_start < 0 and not expand(network, nodes, arcs, language, path.site):
                return _NETWORK_FULL, 0, 0, 0.0, False
            if recorded + site.link_stop - site.link_start + 2 > len(records):
                return _RECORDS_FULL, 0, 0, 0.0, False
            word_ends = index < exits and nodes[arcs[nodes[site.node].arc_start].target].phone == JUNCTION
            if index >= exits:
                site.slot = -1
            elif keep == PHONES and not word_ends:
                _set_record(records[recorded], offset + path.score, t, site.node, -1, site.state, record)
                record, recorded = np.int32(recorded), recorded + 1
            for link in links[site.link_start : site.link_stop]:
                score, target = path.score + link.score, sites[link.site]
                if score < (word_floor if word_ends else floor):
                    break
                if not word_ends:
                    if target.slot < 0:
                        _new_token(tokens[alive], link.site, nodes[target.node].states)
                        target.slot, alive = alive, alive + 1
                    token = tokens[target.slot]
                    if score > token.score[0]:
                        token.score[0], token.record[0] = score, record
                    continue
                at, is_new = recorded, target.slot < 0
                if is_new:
                    target.slot, junctions = junctions, junctions + 1
                junction = work.junctions[target.slot]
                wins = is_new or score > junction.score
                if is_new or keep == ALL_WORDS:
                    recorded += 1
                elif wins:
                    at = junction.record
                _set_record(records[at], offset + path.score, t, site.node, target.node, site.state, record)
                if wins:
                    _set_exit(junction, link.site, score, at)
            index += 1
        if t == len(features):
            break
        if t % LANES == 0:
            start_block(block, features, t)
        best = _step(mixtures, block, t % LANES, moves, tokens[:alive])
        offset += best
        floor = np.float32(-_beam(tokens[:alive], best, pruning, work.histogram))
        word_floor = np.float32(max(floor, -pruning.word_beam))
        if t == len(features) - 1:
            floor = word_floor = np.float32(-np.inf)
        alive, exits = _prune(tokens[:alive], sites, moves, best, floor, work.exits)
        junctions = np.int64(0)
    last, score, complete = _finish(
        nodes, language, sites, work, alive, junctions, offset, len(features), recorded
    )
    return _DONE, max(recorded, last + 1), last, score, complete


@hot_inline
def _set_record(
    record: np.record, score: float, frame: int, node: int, target: int, state: int, previous: int
) -> None:
    record.score, record.frame, record.node = score, frame, node
    record.target, record.state, record.previous = target, state, previous


@hot_inline
def _set_exit(path: np.record, site: int, score: float, record: int) -> None:
    path.site, path.score, path.record = site, score, record


@hot_inline
def _new_token(token: np.record, site: int, states: np.ndarray) -> None:
    token.site = site
    for k in range(4):
        token.score[k], token.record[k] = -np.inf, 0
    for k in range(3):
        token.states[k] = states[k]


@hot_inline
def _top(token: np.record) -> np.float32:
    return max(token.score[1], token.score[2], token.score[3])


@hot
def _step(
    mixtures: PackedMixtures, block: Block, lane: int, moves: np.ndarray, tokens: np.ndarray
) -> np.float32:
    """Take every token through one frame, and return the best score."""
    best = np.float32(-np.inf)
    for index in range(len(tokens)):
        token = tokens[index]
        entering, entering_record = token.score[0], token.record[0]
        for k in range(3):
            state, old, old_record = np.uint32(token.states[k]), token.score[k + 1], token.record[k + 1]
            staying = old + moves[state, 0]
            score = max(staying, entering)
            if not block.state_done[state] and score > -np.inf:
                score_state(mixtures, block, np.int64(state))
            token.score[k + 1] = score + block.scores[state, lane]
            token.record[k + 1] = old_record + (entering_record - old_record) * (entering > staying)
            entering, entering_record = old + moves[state, 1], old_record
        best = max(best, _top(token))
    return best


@hot
def _beam(tokens: np.ndarray, best: np.float32, pruning: Pruning, histogram: np.ndarray) -> float:
    """The beam, narrowed if need be to leave about `max_active` tokens."""
    if len(tokens) <= pruning.max_active:
        return pruning.beam
    width = min(pruning.beam, 1000.0) / _BINS
    for index in range(_BINS):
        histogram[index] = 0
    for token in tokens:
        histogram[int(min((best - _top(token)) / width, _BINS - 1))] += 1
    count = 0
    for index in range(_BINS - 1):
        count += histogram[index]
        if count >= pruning.max_active:
            return (index + 1) * width
    return pruning.beam


@hot
def _prune(
    tokens: np.ndarray,
    sites: np.ndarray,
    moves: np.ndarray,
    best: np.float32,
    floor: np.float32,
    exits: np.ndarray,
) -> tuple[int, int]:
    """Keep the tokens within the beam, rebased on `best`, and list their exits. Return both counts.

    Every token is written and only the counts depend on the tests, since these branches are unpredictable.
    """
    alive = leaving = 0
    for index in range(len(tokens)):
        token, kept = tokens[index], tokens[alive]
        survives = _top(token) - best >= floor
        for k in range(3):
            kept.score[k + 1], kept.record[k + 1] = token.score[k + 1] - best, token.record[k + 1]
            kept.states[k] = token.states[k]
        kept.score[0], kept.site = -np.inf, token.site
        sites[np.uint32(kept.site)].slot = (alive + 1) * survives - 1
        score = kept.score[3] + moves[np.uint32(kept.states[2]), 1]
        _set_exit(exits[leaving], kept.site, score, kept.record[3])
        alive, leaving = alive + survives, leaving + (score > floor)
    return alive, leaving


@hot
def _finish(
    nodes: np.ndarray,
    language: Language,
    sites: np.ndarray,
    work: _Work,
    alive: int,
    junctions: int,
    offset: float,
    frames: int,
    spare: int,
) -> tuple[int, float, bool]:
    """Choose the best final junction, or else the best token, and free every site's slot."""
    last, best = 0, -np.inf
    for junction in work.junctions[:junctions]:
        site = sites[junction.site]
        site.slot = -1
        if nodes[site.node].final:
            score = (
                offset
                + junction.score
                + advance(language, np.int64(site.state), len(language.is_word) - 1)[0]
            )
            if score > best:
                last, best = junction.record, score
    complete = best > -np.inf
    for token in work.tokens[:alive]:
        site = sites[token.site]
        site.slot = -1
        for k in range(1, 1 if complete else 4):
            if offset + token.score[k] > best:
                last, best = token.record[k], offset + token.score[k]
                if nodes[site.node].stop - nodes[site.node].first == 1 and spare < len(work.records):
                    _set_record(work.records[spare], best, frames, site.node, -1, site.state, last)
                    last = spare
    return last, best, complete
