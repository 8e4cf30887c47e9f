"""Recognise spoken digits with the phone HMM and with MSVQ, clean and in noise."""

import asr
from asr.evaluation import RecipeOptions
from recipes.corpora import fsdd

SYSTEMS = {"HMM": "mfcc", "MSVQ": "msvq"}


def run(options: RecipeOptions) -> None:
    task = fsdd(options.corpus)
    train, test, snrs = task.train, task.test, [25, 15, 10, 5, 0]
    if options.quick:
        train, test, snrs = (
            train.with_utterances(train.utterances[::9]),
            test.with_utterances(test.utterances[::5]),
            [15, 5],
        )
    sweep = asr.sweep(
        train,
        test,
        options.output,
        systems=SYSTEMS,
        snrs=snrs,
        lexicon=task.lexicon,
        config=options.config,
        title="Spoken digits in noise" + (", from a part of the corpus" if options.quick else ""),
        seed=options.seed,
        jobs=options.jobs,
        cluster=options.cluster,
    )
    for name, recognizer in sweep.recognizers.items():
        recognizer.save(options.output / f"fsdd-{name.lower()}.asr")
    print(sweep)
