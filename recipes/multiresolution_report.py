"""The report of the noise study, laid out as Cherniz's tables 4.1 and 4.2 and figures 4.4 to 4.6."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asr.evaluation import Report, Score, compare, plot_wer, probability_better

BASELINE, CLEAN = "MFCC", "clean"
SIGNIFICANT = 0.9999  # the paper's threshold for bold type

Condition = tuple[str, float]  # noise and SNR
Row = dict[str, Any]

TABLES = {
    "wer": "Word error rate, %.",
    "reduction": "Errors saved, as a percentage of MFCC's.",
    "interval": "95% interval of the errors saved, by a paired bootstrap over utterances.",
    "paper_wer": "The paper's error rate, which leaves out insertions, %.",
    "paper_reduction": "The paper's relative improvement, %; bold where Pr(error < reference) > 99.99%.",
    "paper_probability": "The paper's Pr(error < reference), which takes words as independent.",
}


def measurements(result: Score, baseline: Score) -> Row:
    """The standard measures against the baseline, and the paper's, which leave out insertions."""
    comparison = compare(result, baseline)
    ours, theirs = (each.substitutions + each.deletions for each in (result, baseline))
    values = {
        "reduction": comparison.reduction,
        "reduction_low": comparison.reduction_interval[0],
        "reduction_high": comparison.reduction_interval[1],
        "paper_wer": 100 * ours / max(result.words, 1),
        "paper_reduction": 100 * (theirs - ours) / max(theirs, 1),
        "paper_probability": probability_better(ours, theirs, result.words),
    }
    return result.counts() | {name: round(value, 6) for name, value in values.items()}


def add_table(report: Report, rows: list[Row], name: str) -> None:
    """A line for each system and a column for each SNR."""
    lines: dict[str, Row] = {}
    bold = []
    for row in (row for row in rows if row["system"] != BASELINE or name.endswith("wer")):
        column = CLEAN if row["noise"] == CLEAN else f"{row['snr_db']:g} dB"
        interval = f"{row['reduction_low']:.0f} to {row['reduction_high']:.0f}"
        lines.setdefault(row["system"], {"system": row["system"]})[column] = row.get(name, interval)
        if name == "paper_reduction" and row["paper_probability"] > SIGNIFICANT:
            bold.append((list(lines).index(row["system"]), column))
    digits, terminal = 4 if name == "paper_probability" else 1, name in ("wer", "reduction")
    report.table(list(lines.values()), TABLES[name], digits=digits, bold=bold, terminal=terminal)


def write_report(
    folder: Path,
    scores: Mapping[Condition, Mapping[str, Score]],
    about: str,
    examples: Mapping[str, Any],
    settings: Any,
) -> None:
    rows = [
        {"system": system, "noise": noise, "snr_db": snr, **measurements(result, by_system[BASELINE])}
        for (noise, snr), by_system in scores.items()
        for system, result in by_system.items()
    ]
    report = Report("CME and CMD in noise", about)
    for noise in [name for name in dict.fromkeys(name for name, _ in scores) if name != CLEAN] or [CLEAN]:
        report.heading(f"Noise: {noise}")
        for name in TABLES:
            add_table(report, [row for row in rows if row["noise"] in (noise, CLEAN)], name)
    for measure in dict.fromkeys(row["system"].split()[0] for row in rows if row["system"] != BASELINE):
        shown = [row for row in rows if row["system"].split()[0] in (BASELINE, measure)]
        report.figure(plot_wer(shown), f"{measure} under each PCA method.")
    for caption, figure in examples.items():
        report.figure(figure, caption)
    page = report.write(folder, rows, settings)
    print(f"{report}\n\nThe intervals, the paper's own measures and the figures are in {page}")
