"""Synthesise Spanish questions, train on them, and sweep four systems in noise. Needs no data."""

import logging
import shlex

import asr
from asr.audio import write_audio
from asr.evaluation import RecipeOptions
from recipes.an4 import SYSTEMS
from recipes.synthetic import synthetic

log = logging.getLogger(__name__)


def run(options: RecipeOptions) -> None:
    if options.corpus:
        raise asr.InputError("the demo makes its own corpus; leave out --corpus, or use `asr sweep` on yours")
    log.info("synthesising speech with eSpeak NG")
    task = synthetic(100 if options.quick else 600, seed=options.seed)
    log.info("the first run also compiles the inner loops, which takes about a minute")
    sweep = asr.sweep(
        task.train,
        task.test,
        options.output,
        systems=SYSTEMS,
        snrs=[10] if options.quick else [20, 15, 10],
        lexicon=task.lexicon,
        config=options.config,
        title="Synthetic Spanish questions in noise",
        seed=options.seed,
        jobs=options.jobs,
        cluster=options.cluster,
    )
    sweep.report.text(
        "The speech is synthetic, made by eSpeak NG; the test voices and sentences are not in the training "
        "set. It is far more regular than people's speech, so these figures do not predict theirs. "
        "For real speech, try `asr run an4`."
    )
    page = sweep.write(options.output)
    print(sweep, end="\n\n")

    recognizer, model, samples = (
        sweep.recognizers["MFCC"],
        options.output / "demo.asr",
        options.output / "samples",
    )
    recognizer.save(model)
    for utterance in task.test.utterances[:5]:
        write_audio(samples / f"{utterance.id}.wav", utterance.load())
        print(f"said:  {utterance.text}\nheard: {recognizer.transcribe(utterance).text}\n")
    print(
        f"Open {page} for the plots. Then try:\n  {shlex.join(['asr', 'decode', str(model), str(samples)])}"
    )
