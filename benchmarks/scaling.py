"""How time and memory grow with jobs, with the corpus, and with the length of a recording.

Run as `python -m benchmarks.scaling [AN4]`.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import soundfile

import asr
from asr.parallel import MOST_TASKS
from benchmarks.timing import run_asr, timed
from recipes.corpora import AN4, an4

# Print the seconds of the fastest of the last passes.
_PASS = """
import sys
from benchmarks.peers import pass_seconds
print(pass_seconds(*sys.argv[1:], jobs=1, config={"hmm": {"passes": 12}}))
"""
_BUSY = "import numpy as np; a = np.ones((200, 200), 'f'); [a @ a is None for _ in range(20000)]"


def repeated(corpus: asr.Corpus, times: int, folder: Path) -> Path:
    """A Kaldi directory of copies, each a sample shorter so that the cache cannot share them."""
    rows = [(f"{copy}-{each.id}", copy, each) for copy in range(times) for each in corpus]
    tables = {
        "wav.scp": [f"{each.id} {each.audio}" for each in corpus],
        "segments": [f"{name} {each.id} {(copy + 1) / 16000} -1" for name, copy, each in rows],
        "text": [f"{name} {each.text}" for name, _, each in rows],
        "utt2spk": [f"{name} {copy}-{each.speaker}" for name, copy, each in rows],
    }
    folder.mkdir()
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder


def recording(corpus: asr.Corpus, minutes: float, path: Path) -> Path:
    """Utterances end to end in one file, with their transcript beside it."""
    words = []
    path.parent.mkdir()
    with soundfile.SoundFile(path, "w", 16000, 1) as file:
        for each in [*corpus, *corpus]:
            if file.frames < minutes * 60 * 16000:
                file.write(each.load().samples)
                words.append(str(each.text))
    path.with_suffix(".txt").write_text(" ".join(words))
    return path


def main(path: str | None = None) -> None:
    root = AN4.locate(path)
    task = an4(root)
    with tempfile.TemporaryDirectory() as scratch:
        work, model = Path(scratch), Path(scratch, "model.asr")
        one, two = (run_asr("train", root, "--jobs", jobs, "-o", model, repeats=2).seconds for jobs in (1, 2))
        print(f"training: one job {one:.1f} s, two jobs {two:.1f} s, {one / two:.2f} times as fast")
        alone = timed(sys.executable, "-c", _BUSY).seconds
        pair = timed("sh", "-c", '"$0" -c "$1" & "$0" -c "$1"; wait', sys.executable, _BUSY).seconds
        print(
            f"two unrelated processes of matrix products do {2 * alone / pair:.2f} times the work of one here"
        )
        for times in (1, 10):
            run = timed(
                sys.executable,
                "-c",
                _PASS,
                repeated(task.train, times, work / f"times{times}"),
                root / "etc/an4.dic",
            )
            print(
                f"AN4 {times} times: a pass takes {float(run.output):.2f} s, peak {run.megabytes:.0f} MB",
                flush=True,
            )
        acoustic = asr.load(model)._model
        gaussians, dimension = acoustic.mixtures.means.shape
        out, back = len(pickle.dumps(acoustic)) / gaussians, 8 * (2 * dimension + 2)
        print(
            f"each of at most {MOST_TASKS} tasks a pass takes {out:.0f} bytes a Gaussian and returns {back}"
        )
        run_asr("train", root, "--features", "mfcc+cmd", "-o", model)
        for minutes in (15, 60):
            run = run_asr(
                "decode", model, recording(task.train, minutes, work / str(minutes) / "long.wav"), "--jobs", 1
            )
            print(
                f"decoding {minutes} minutes with CMD: {run.seconds:.1f} s, {run.megabytes:.0f} MB",
                flush=True,
            )
        run = run_asr(
            "align",
            model,
            recording(task.train, 30, work / "30" / "long.wav").parent,
            "-o",
            work / "aligned",
            "--jobs",
            1,
        )
        print(f"aligning 30 minutes: {run.seconds:.1f} s, {run.megabytes:.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
