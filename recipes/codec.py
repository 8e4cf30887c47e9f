"""Recognise AN4 from the parameters of a GSM bitstream, without rebuilding the speech.

A phone sends 33 bytes every 20 ms. A server can decode them and compute MFCC, or go straight from the
codec's own spectral envelope to cepstra. The models that this leaves take `.gsm` files in `asr decode`.
"""

import logging
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import asr
from asr.audio import encode_gsm
from asr.evaluation import RecipeOptions, Report, compare
from asr.features import FrontEnd, FrontEndConfig
from asr.formats import safe_name
from recipes.choice import sample
from recipes.corpora import an4

log = logging.getLogger(__name__)

# Features, and whether they come from the original speech, the decoded speech or the bitstream.
SYSTEMS = [
    ("mfcc", "original"),
    ("mpcep", "original"),
    ("mfcc", "decoded"),
    ("mlpcc", "bitstream"),
    ("mpcc", "bitstream"),
    ("mpcep", "bitstream"),
]
REFERENCE = ("mfcc", "decoded")


def run(options: RecipeOptions) -> None:
    task = an4(options.corpus)
    train = sample(task.train, 250 if options.quick else None, options.seed)
    test = sample(task.test, 40 if options.quick else None, options.seed)
    workers: dict[str, Any] = {"jobs": options.jobs, "cluster": options.cluster}
    small = {"hmm": {"gaussians": 2, "passes": 8}} if options.quick else {}
    scores, costs, settings = {}, {}, {}
    options.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.output) as folder:  # where a cluster's workers can read it
        sent = transmitted(train, Path(folder)), transmitted(test, Path(folder))
        for name, source in SYSTEMS:
            log.info("%s from the %s", name, source if source == "bitstream" else f"{source} speech")
            training, testing = (train, test) if source == "original" else sent
            own = {
                "name": name,
                "sample_rate": 8000,
                "lpc": {"source": "gsm" if source == "bitstream" else "samples"},
            }
            features = FrontEndConfig.resolve(options.config.get("features", {}), own)
            config = {**small, **options.config, "features": features.model_dump()}
            model = asr.train(training, task.lexicon, config=config, seed=options.seed, **workers)
            model.save(options.output / f"{name}-{source}.asr")
            scores[name, source] = asr.score(test, model.transcribe_all(testing, **workers))
            costs[name, source] = cost(model.front_end, testing)
            settings[f"{name}-{source}"] = model.config

    rows, table = [], []
    for (name, source), score in scores.items():
        low, high = score.interval
        change = compare(scores[REFERENCE], score).difference_interval
        milliseconds = round(costs[name, source], 3)
        rows.append(
            {
                "features": name,
                "source": source,
                **score.counts(),
                "wer_low": low,
                "wer_high": high,
                "cpu_ms_per_s": milliseconds,
            }
        )
        table.append(
            {
                "features": name.upper(),
                "from": source,
                "WER": score.wer,
                "minus decoded MFCC": ""
                if (name, source) == REFERENCE
                else f"{change[0]:+.1f} to {change[1]:+.1f}",
                "cost": f"{milliseconds:.2f}",
            }
        )
    report = Report(
        "Recognition from a GSM bitstream" + (", from a part of the corpus" if options.quick else ""),
        f"AN4 at 8 kHz: {len(train)} training utterances and {scores[REFERENCE].words} test words. Every "
        "system is a phone HMM trained on its own features, with a bigram from the training text.",
    )
    report.table(
        table,
        "WER in percent; its difference as a 95% paired interval; and CPU milliseconds from file to features "
        "for a second of speech. Original speech is read at 16 kHz, so its cost includes resampling.",
    )
    report.text("MPCC is MPCEP plus a constant, so only rounding can tell the two recognisers apart.")
    report.figure(plot(rows), "Word error rate with its 95% interval, and cost.")
    report.write(options.output, rows, settings)
    print(report)


def transmitted(corpus: asr.Corpus, folder: Path) -> asr.Corpus:
    """The corpus as `.gsm` files. An unreadable utterance stays as it is, to be reported where it is used."""
    coded = []
    for utterance in corpus:
        path = folder.absolute() / f"{safe_name(utterance.id)}.gsm"
        try:
            path.write_bytes(encode_gsm(utterance.load()))
            coded.append(replace(utterance, audio=path))
        except asr.InputError:
            coded.append(utterance)
    return corpus.with_utterances(coded)


def cost(front_end: FrontEnd, corpus: asr.Corpus) -> float:
    """CPU milliseconds for a second of speech, at the quickest of three tries on each utterance."""
    spent = heard = 0.0
    for utterance in corpus:
        try:
            spent += min(timed(front_end, utterance) for _ in range(3))
            heard += utterance.info()[1]
        except asr.InputError:
            continue
    return 1000 * spent / heard


def timed(front_end: FrontEnd, utterance: asr.Utterance) -> float:
    start = time.process_time()
    front_end(utterance)
    return time.process_time() - start


def plot(rows: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    errors, costs = figure.subplots(1, 2, sharey=True)
    names = [f"{row['features'].upper()}, {row['source']}" for row in rows]
    reach = [[row["wer"] - row["wer_low"] for row in rows], [row["wer_high"] - row["wer"] for row in rows]]
    errors.barh(names, [row["wer"] for row in rows], xerr=reach)
    costs.barh(names, [row["cpu_ms_per_s"] for row in rows], color="tab:orange")
    errors.set(xlabel="Word error rate (%)")
    costs.set(xlabel="CPU milliseconds a second of speech")
    errors.invert_yaxis()
    return figure
