"""Word error rate against signal-to-noise ratio."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

from asr.evaluation.tables import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLEAN = "clean"  # the noise of a row without any; its SNR is infinite


def plot_wer(rows: Sequence[Row]) -> "Figure":
    """A panel for each noise and a line for each system, from rows with system, noise, snr_db and wer.

    Rows whose noise is `clean` appear in every panel. `wer_low` and `wer_high`, if present, are shaded.
    """
    from matplotlib.figure import Figure

    systems = list(dict.fromkeys(row["system"] for row in rows))
    noises = list(dict.fromkeys(row["noise"] for row in rows if row["noise"] != CLEAN)) or [CLEAN]
    across = min(len(noises), 3)
    down = math.ceil(len(noises) / across)
    figure = Figure(figsize=(3.6 * across + 2, 3.6 * down), layout="constrained")
    for number, noise in enumerate(noises, 1):
        axes = figure.add_subplot(down, across, number, sharey=figure.axes[0] if figure.axes else None)
        shown = sorted(
            (row for row in rows if row["noise"] in (noise, CLEAN)), key=lambda row: -row["snr_db"]
        )
        snrs = list(dict.fromkeys(row["snr_db"] for row in shown))
        lines = []
        for system, marker in zip(systems, cycle("os^Dv<P"), strict=False):
            points = [row for row in shown if row["system"] == system]
            places = [snrs.index(row["snr_db"]) for row in points]
            lines += axes.plot(places, [row["wer"] for row in points], marker=marker, markersize=4.5)
            low, high = ([row.get(edge, row["wer"]) for row in points] for edge in ("wer_low", "wer_high"))
            axes.fill_between(places, low, high, color=lines[-1].get_color(), alpha=0.12, linewidth=0)
        axes.set_xticks(range(len(snrs)), [CLEAN if snr == math.inf else f"{snr:g}" for snr in snrs])
        axes.set(xlabel="SNR (dB)", ylabel="Word error rate (%)" if (number - 1) % across == 0 else "")
        axes.set_title(noise, parse_math=False)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylim(bottom=0)
    legend = figure.legend(lines, ["system"] * len(lines), loc="outside right center", frameon=False)
    for text, system in zip(
        legend.get_texts(), systems, strict=True
    ):  # a label that starts with "_" would be hidden
        text.set(text=system, parse_math=False)
    return figure
