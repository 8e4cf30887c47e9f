"""Running the peers: Debian's SphinxTrain and PyPI's PocketSphinx.

As a script this is the PocketSphinx process that is timed: `sphinx.py OPTIONS_JSON LIST_FILE`.
"""

import json
import re
import shutil
import subprocess
import sys
import time
import wave
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple


class Trained(NamedTuple):
    model: Path
    seconds: float
    passes: int
    pass_seconds: float  # of `bw` with the final mixtures


def train(
    an4: Path, work: Path, *, wav: Path | None = None, rate: int = 16000, triphones: bool = False
) -> Trained:
    """Train 8 Gaussians a state from audio, with SphinxTrain's own settings for that sample rate."""
    from benchmarks.timing import timed

    files = subprocess.run(
        ["dpkg", "-L", "sphinxtrain"], capture_output=True, text=True, check=True
    ).stdout.split()
    template, binary = (
        next(Path(f) for f in files if f.endswith(end)) for end in ("/sphinx_train.cfg", "/bw")
    )
    home = template.parent.parent
    shutil.copytree(an4 / "etc", work / "etc")
    shutil.copy(template.with_name("feat.params"), work / "etc")
    (work / "wav").symlink_to((wav or an4 / "wav").resolve())
    text = template.read_text()
    for name, value in {
        "DB_NAME": "an4",
        "BASE_DIR": work,
        "SPHINXTRAIN_DIR": home,
        "SPHINXTRAIN_BIN_DIR": binary.parent,
    }.items():
        text = text.replace(f"___{name}___", str(value))
    narrow = (
        {"WAVFILE_SRATE": "8000.0", "NUM_FILT": "15", "LO_FILT": "200", "HI_FILT": "3500"}
        if rate == 8000
        else {}
    )
    for name, setting in {"CI_MGAU": "'no'" if triphones else "'yes'", **narrow}.items():
        text = re.sub(rf"^(\$CFG_{name} = )[^;]*", rf"\g<1>{setting}", text, flags=re.MULTILINE)
    (work / "etc" / "sphinx_train.cfg").write_text(text)
    steps = ["000.comp_feat/slave_feat.pl", "20.ci_hmm/slave_convg.pl"]
    if triphones:
        steps += ["30.cd_hmm_untied/slave_convg.pl", "40.buildtrees/slave.treebuilder.pl"]
        steps += ["45.prunetree/slave.state-tying.pl", "50.cd_hmm_tied/slave_convg.pl"]
    seconds = sum(
        timed("perl", home / "scripts" / step, cwd=work, env={"PERL5LIB": "."}).seconds for step in steps
    )
    logs = sorted((work / "logdir").glob("*/*.bw.log"), key=lambda path: path.stat().st_mtime)
    flags = re.findall(
        r"^(-\w+)\t.*\t(\S+)$", logs[-1].read_text(), re.MULTILINE
    )  # as its last pass logged them
    one_pass = timed(binary, *(part for flag in flags for part in flag), cwd=work, repeats=3).seconds
    model = work / "model_parameters" / ("an4.cd_cont_200" if triphones else "an4.ci_cont")
    return Trained(model, seconds, len(logs), one_pass)


def options(model: Path, language: Any, lexicon: Any, work: Path) -> dict[str, Any]:
    """Write an `NgramModel` and a `Lexicon` in lower case as `words.arpa` and `words.dic`, and name them."""
    import lm

    lm.write_arpa(language, work / "words.arpa")
    lines = [
        f"{word.lower()}{f'({number + 1})' if number else ''} {' '.join(variant.phones)}\n"
        for word, variants in lexicon.items()
        for number, variant in enumerate(variants)
    ]
    (work / "words.dic").write_text("".join(lines))
    return {"hmm": model, "lm": work / "words.arpa", "dict": work / "words.dic", "remove_noise": True}


def decode(settings: Mapping[str, Any], corpus: Any, work: Path) -> Any:
    """Time one PocketSphinx process over a corpus of 16-bit WAV files."""
    from benchmarks.timing import timed

    listing = work / "files.txt"
    listing.write_text("".join(f"{utterance.id}\t{utterance.audio}\n" for utterance in corpus))
    return timed(sys.executable, "-P", __file__, json.dumps(settings, default=str), listing)


def _main() -> None:
    from pocketsphinx import Decoder

    start = time.perf_counter()
    decoder = Decoder(loglevel="FATAL", **json.loads(sys.argv[1]))
    print(f"ready after {time.perf_counter() - start:.2f} s", file=sys.stderr)
    for line in Path(sys.argv[2]).read_text().splitlines():
        name, path = line.split("\t")
        with wave.open(path) as audio:
            decoder.start_utt()
            decoder.process_raw(audio.readframes(audio.getnframes()), full_utt=True)
            decoder.end_utt()
        print(name, decoder.hyp().hypstr if decoder.hyp() else "")


if __name__ == "__main__":
    _main()
