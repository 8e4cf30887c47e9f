"""Train on AN4, decode its test set, and sweep MFCC, CME, CMD and MSVQ in noise."""

import asr
from asr.evaluation import RecipeOptions
from recipes.corpora import an4

SYSTEMS = {"MFCC": "mfcc", "MFCC+CME": "mfcc+cme", "MFCC+CMD": "mfcc+cmd", "MSVQ": "msvq"}


def run(options: RecipeOptions) -> None:
    task = an4(options.corpus)
    train, test, snrs = task.train, task.test, [25, 15, 10, 5, 0]
    if options.quick:
        train, test, snrs = (
            train.with_utterances(train.utterances[::5]),
            test.with_utterances(test.utterances[::5]),
            [15, 5],
        )

    # The sweep trains each system on clean speech, with a bigram of the training transcripts.
    sweep = asr.sweep(
        train,
        test,
        options.output,
        systems=SYSTEMS,
        snrs=snrs,
        lexicon=task.lexicon,
        config=options.config,
        title="AN4 in noise" + (", from a part of the corpus" if options.quick else ""),
        seed=options.seed,
        jobs=options.jobs,
        cluster=options.cluster,
    )
    recognizer = sweep.recognizers["MFCC"]
    recognizer.save(options.output / "an4.asr")

    # Published results use the corpus's own language model, in which all words are equally likely.
    if isinstance(recognizer, asr.PhoneRecognizer):  # --config may choose a preset with no language model
        heard = recognizer.with_language(lm=task.lm).transcribe_all(
            test, jobs=options.jobs, cluster=options.cluster
        )
        sweep.report.text(
            f"MFCC on clean speech with the flat an4.lm in place of the bigram: {asr.score(test, heard)}."
        )
        sweep.write(options.output)
    print(sweep)
