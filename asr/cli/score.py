"""`asr score`."""

import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

import asr
from asr.cli import common
from asr.corpus.normalisation import TextSettings
from asr.evaluation.error_listing import error_lines, score_as_json
from asr.evaluation.significance import Comparison, compare
from asr.evaluation.tables import format_table, printable
from asr.evaluation.transcripts import read_transcripts
from asr.evaluation.wer import Score, score
from asr.formats.names import safe_key

log = logging.getLogger(__name__)


def command(
    reference: Annotated[Path, typer.Argument(metavar="REF", help="A corpus, or a file like HYP.")],
    hypothesis: Annotated[Path, typer.Argument(metavar="HYP", help="Text, trn, CTM or JSON from a decoder.")],
    as_json: common.Json = False,
    errors: Annotated[bool, typer.Option("--errors", help="Show each wrong utterance, aligned.")] = False,
    against: Annotated[
        Path | None, typer.Option(metavar="HYP", help="Compare with this system by paired bootstrap.")
    ] = None,
    normalise: common.Normalise = True,
    language: common.Language = None,
    split: common.Split = None,
) -> None:
    """Count substitutions, deletions and insertions, in all and by speaker, with a 95% interval."""
    references: dict[str, str] | list[asr.Utterance]
    if common.is_corpus(reference) or split:
        corpus = asr.read_corpus(
            reference, split=split, allow_pipes=True
        )  # no audio is loaded, so none is run
        references, problems = [replace(each, id=safe_key(each.id)) for each in corpus], corpus.problems
    else:
        references, problems = read_transcripts(reference), ()
    text = TextSettings.resolve({"normalise": normalise, "language": language})
    heard = read_transcripts(hypothesis)
    result = score(references, heard, text=text)
    if heard and not any(each.id in heard for each in result.utterances):
        log.warning("REF and HYP share no ID; start each line with its ID, or name REF's part with --split")
    gain = compare(result, score(references, read_transcripts(against), text=text)) if against else None
    if as_json:
        facts = score_as_json(result) | ({"comparison": asdict(gain)} if gain else {})
        common.write_lines([json.dumps(facts, indent=2, ensure_ascii=False)])
    else:
        common.write_lines(_lines(result, errors, gain, against))
    common.finish(problems)


def _lines(result: Score, errors: bool, gain: Comparison | None, against: Path | None) -> Iterator[str]:
    for utterance in result.utterances:
        if errors and utterance.errors:
            yield from (*error_lines(utterance), "")
    if speakers := result.speakers:
        yield format_table([{"speaker": name, **each.counts()} for name, each in speakers.items()]) + "\n"
    yield str(result)
    if gain:
        low, high = gain.difference_interval
        yield printable(
            f"{against} minus this: {gain.difference:+.2f} points (95% interval {low:+.1f} to {high:+.1f}); "
            f"this system is better in {gain.probability:.1%} of resamples"
        )
