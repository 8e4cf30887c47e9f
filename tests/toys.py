"""Small random models, and slow, plain answers to compare the fast code with."""

import itertools

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from asr.hmm.contexts import INSIDE, WHOLE_WORD, WORD_END, WORD_START, ContextTree
from asr.hmm.mixtures import Mixtures
from asr.hmm.model import AcousticModel


def random_tree(random, phones):
    """Every state of every phone but silence asks two random questions."""
    roots, branches = ContextTree.monophone(phones).roots, []
    questions, leaves = random.random((8, max(phones, 4))) < 0.5, 3 * phones
    for phone, step in itertools.product(range(1, phones), range(3)):
        branches.append([random.integers(3), random.integers(8), roots[phone, step], len(branches) + 1])
        branches.append([random.integers(3), random.integers(8), -1 - leaves, -2 - leaves])
        roots[phone, step], leaves = len(branches) - 2, leaves + 2
    return ContextTree(roots, np.array(branches), questions), leaves


def random_model(random, phones=4, dimension=3, triphones=False, tied=False):
    tree, states = random_tree(random, phones) if triphones else (ContextTree.monophone(phones), 3 * phones)
    pool = np.arange(states) % 2 if tied else np.arange(states)
    sizes = random.integers(1, 7, pool.max() + 1)
    weights = np.concatenate([random.dirichlet(np.full(size, 3.0)) for size in sizes[pool]])
    shape = (sizes.sum(), dimension)
    mixtures = Mixtures(
        random.normal(size=shape), random.uniform(0.3, 2, shape), weights, pool, np.cumsum([0, *sizes])
    )
    return AcousticModel(("SIL", *"abcdefgh"[: phones - 1]), tree, mixtures, random.uniform(0.2, 0.8, states))


def plain_components(mixtures, features, state):
    """(frames, Gaussians of the state) log of weight times density."""
    own = slice(*mixtures.pool_start[mixtures.pool[state] : mixtures.pool[state] + 2])
    density = norm.logpdf(features[:, None], mixtures.means[own], np.sqrt(mixtures.variances[own])).sum(
        axis=2
    )
    return density + np.log(mixtures.weights[slice(*mixtures.weight_start[state : state + 2])])


def plain_scores(mixtures, features):
    return np.column_stack(
        [logsumexp(plain_components(mixtures, features, s), axis=1) for s in range(mixtures.state_count)]
    )


def state_chain(tree, pronunciations):
    """The states of a row of pronunciations, each phone in its true context."""
    phones, positions = [0], []
    for each in pronunciations:
        phones += each
        positions += [WHOLE_WORD] if len(each) == 1 else [WORD_START, *[INSIDE] * (len(each) - 2), WORD_END]
    phones.append(0)
    return [
        state for i, position in enumerate(positions) for state in tree.states(*phones[i : i + 3], position)
    ]


def chain_score(model, scores, chain, combine):
    """Score of all frames passing through the chain of states; `combine` is np.maximum or np.logaddexp."""
    stay, leave = np.log(model.stay[chain]), np.log(1 - model.stay[chain])
    current = np.full(len(chain), -np.inf)
    current[0] = scores[0, chain[0]]
    for row in scores[1:]:
        current = combine(current + stay, np.append(-np.inf, (current + leave)[:-1])) + row[chain]
    return current[-1] + leave[-1]


def sequences(entries, most_phones):
    """Every non-empty sequence of (word, phones, score) entries with at most so many phones."""
    for entry in entries:
        if len(entry[1]) <= most_phones:
            yield [entry]
            for rest in sequences(entries, most_phones - len(entry[1])):
                yield [entry, *rest]
