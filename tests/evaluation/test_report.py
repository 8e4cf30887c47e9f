import csv
import json
import math

from matplotlib.figure import Figure

from asr.evaluation import Report, format_table, plot_wer

NAMES = ["<script>alert(1)</script>", "=1+1", "_$\\nosuchcommand$", "[red]\x1b[2J", "日本語"]


def test_users_text_stays_text(tmp_path):
    rows = [
        {"system": name, "noise": NAMES[2], "snr_db": snr, "wer": 1.5}
        for name in NAMES
        for snr in (math.inf, -5)
    ]
    report, own = Report(NAMES[0], NAMES[0]), Figure()
    own.add_subplot(title=NAMES[2], yscale="log").bar(NAMES, range(1, 6))
    report.table(rows, NAMES[0], bold={(0, "wer")})
    report.figure(own)
    report.figure(plot := plot_wer(rows), f'">{NAMES[0]}')
    (tmp_path / "mine.txt").write_text("kept")
    page = report.write(tmp_path, rows, {"name": NAMES[0], "folder": tmp_path}).read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and page.count("data:image/png") == 2
    assert [text.get_text() for text in plot.legends[0].get_texts()] == NAMES
    with (tmp_path / "results.csv").open(encoding="utf-8") as file:
        saved = list(csv.DictReader(file))
    assert [row["system"] for row in saved[::2]] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert [float(row["snr_db"]) for row in saved[:2]] == [math.inf, -5]
    assert json.loads((tmp_path / "settings.json").read_text())["folder"] == str(tmp_path)
    assert "\x1b" not in str(report) and "[red]" in str(report)
    assert (tmp_path / "mine.txt").read_text() == "kept"


def test_tables_align_wide_characters_and_numbers():
    table = format_table([{"word": "日本語", "wer": 5.04}, {"word": "a", "wer": 100.0}])
    assert table.splitlines() == ["word      wer", "------  -----", "日本語    5.0", "a       100.0"]
