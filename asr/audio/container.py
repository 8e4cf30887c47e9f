"""Opening an audio file by its content, and noticing when it is cut short."""

import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import soundfile

from asr.errors import InputError

MIN_RATE, MAX_RATE = 1000, 768_000
UNKNOWN_LENGTH = 1 << 62  # frames; a FLAC file that was written to a pipe claims more than this

_HEAD = 1024
_GUESSED_BY_NAME = {".raw", ".au", ".snd", ".vox", ".vox6", ".vox8", ".gsm"}
_SHORT_CHUNK = re.compile(r"^\s*(?:data|SSND|Data Size)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_STREAMED = range(0x7FFF0000, 0x80010000), range(0xFFFF0000, 1 << 64)  # sizes that mean "not known yet"


class SoundStream(soundfile.SoundFile):
    """A sound file read from front to back.

    soundfile seeks after each read of a seekable file, which costs time and puts clicks into MP3.
    """

    exact_length = True

    def seekable(self) -> bool:
        return False


@contextmanager
def open_sound(source: str | Path | bytes, name: str) -> Iterator[SoundStream]:
    """Open a path, or a file's bytes. Errors while reading become `InputError`s that begin with `name`."""
    try:
        with io.BytesIO(source) if isinstance(source, bytes) else _open(source, name) as file:
            head = file.read(_HEAD)
            file.seek(0)
            with _decoder(source, file, head, name) as sound:
                if not MIN_RATE <= sound.samplerate <= MAX_RATE:
                    raise InputError(
                        f"{name}: {sound.samplerate} Hz is no usable sample rate; mend its header"
                    )
                if _is_cut_short(sound, head):
                    raise cut_short(name)
                if sound.format == "MP3":  # without such a header, its length is an estimate
                    sound.exact_length = b"Xing" in head or b"Info" in head
                yield sound
    except soundfile.SoundFileError:
        raise cut_short(name) from None
    except OSError as error:
        raise InputError(f"{name}: cannot read ({error.strerror}); check the path") from None


def cut_short(name: str) -> InputError:
    return InputError(f"{name}: the audio is truncated or damaged; copy it afresh or remove it")


def _open(path: str | Path, name: str) -> BinaryIO:
    if not stat.S_ISREG(os.stat(path).st_mode):  # noqa: PTH116
        raise InputError(f"{name}: not a regular file; give the path of a saved recording")
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    return os.fdopen(descriptor, "rb", 0)  # without a name, so that soundfile cannot go by its suffix


def _decoder(source: str | Path | bytes, file: BinaryIO, head: bytes, name: str) -> SoundStream:
    suffix = "" if isinstance(source, bytes) else os.path.splitext(source)[1].lower()  # noqa: PTH122
    if suffix == ".gsm" and (not head or head[0] >> 4 == 0xD):
        if os.fstat(file.fileno()).st_size % 33:
            raise cut_short(name)
        return SoundStream(file, samplerate=8000, channels=1, format="RAW", subtype="GSM610")
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        raise InputError(
            f"{name}: SPHERE compressed with shorten; convert it with `sph2pipe -f wav IN OUT.wav`"
        )
    try:
        if isinstance(source, bytes) or suffix in _GUESSED_BY_NAME:
            return SoundStream(file)
        return SoundStream(os.fspath(source) if os.name == "nt" else os.fsencode(source))
    except soundfile.SoundFileError:
        if not head:
            raise InputError(f"{name}: the file is empty; record it again or remove it") from None
        if head.startswith((b"fLaC", b"NIST", b"FORM")) or (head.startswith(b"RIFF") and len(head) < 64):
            raise cut_short(name) from None
        raise InputError(
            f"{name}: not audio in a known format; convert it with `ffmpeg -i IN OUT.wav`, or if it is "
            "headerless state its rate, as in `sox -t raw -r 16000 -e signed -b 16 -c 1 IN OUT.wav`"
        ) from None


def _is_cut_short(sound: SoundStream, head: bytes) -> bool:
    """libsndfile reads what is left of a truncated file without complaint, but notes it in its log."""
    if head.startswith(b"NIST_1A"):
        stated = re.search(rb"sample_count -i (\d+)", head)
        return stated is not None and int(stated[1]) > sound.frames * sound.channels
    notes = sound.extra_info
    if head.startswith(b"OggS"):
        return sound.frames > UNKNOWN_LENGTH or "lacks an end-of-stream" in notes or "Junk after" in notes
    short = _SHORT_CHUNK.search(notes) if "should be" in notes else None
    if not short or any(int(short[1]) in sizes for sizes in _STREAMED):
        return False
    return int(short[1]) > int(short[2]) + 44  # some recorders count the header in the size of the data
