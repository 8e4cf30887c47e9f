"""Writing files safely, and finding the user's cache."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from asr.errors import InputError


@contextmanager
def atomic_write(path: str | Path, *, durable: bool = True) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is complete.

    `durable` also waits for the disk, so that the file survives a power cut.
    """
    path = Path(path)
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot write ({cause}); free some space or choose another place") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def cache_folder(name: str) -> Path:
    """A writable folder under `ASR_CACHE`, else the user's cache, else a temporary folder of this run."""
    chosen = os.environ.get("ASR_CACHE")
    try:
        root = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hmm-asr")
        (root / name).mkdir(parents=True, exist_ok=True)
        if os.access(root / name, os.W_OK):
            return (root / name).absolute()
    except (OSError, RuntimeError):
        pass
    if chosen:
        raise InputError(f"{chosen}: cannot write the cache there; point ASR_CACHE at a writable folder")
    folder = Path(_temporary().name) / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _temporary() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="hmm-asr-")
