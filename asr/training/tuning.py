"""Choosing the language weight and word penalty on held-out speakers."""

import logging
from itertools import product

from asr.corpus.utterance import Corpus
from asr.parallel import Workers
from asr.phone_recognizer import PhoneRecognizer

log = logging.getLogger(__name__)

_WEIGHTS = (0.5, 0.7, 1.0, 1.4)  # times the configured weight
_PENALTIES = (-20.0, 0.0, 20.0, 40.0)  # added to the configured penalty
_MOST_UTTERANCES = 300


def tune_weights(recognizer: PhoneRecognizer, held_out: Corpus, workers: Workers) -> dict[str, float]:
    """The grid point with the fewest errors; of equals, the one nearest the configured values."""
    from asr.evaluation.wer import score

    held_out = held_out.with_utterances(held_out.utterances[:: -(-len(held_out) // _MOST_UTTERANCES)])
    start, results = recognizer.config.decoding, []
    for factor, extra in product(_WEIGHTS, _PENALTIES):
        settings = {
            "lm_weight": round(start.lm_weight * factor, 1),
            "word_penalty": start.word_penalty + extra,
        }
        heard = recognizer.with_decoding(**settings).transcribe_all(
            held_out, jobs=workers.jobs, cluster=workers.cluster
        )
        results.append(
            (
                score(held_out, heard, text=recognizer.config.text).wer,
                abs(factor - 1) + abs(extra) / 50,
                settings,
            )
        )
    wer, _, best = min(results, key=lambda result: result[:2])
    log.info("language weight %g and word penalty %g give %.1f%% WER on held-out speech", *best.values(), wer)
    return best
