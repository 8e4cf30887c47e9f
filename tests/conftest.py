import os
import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def corpora():
    """The folder that holds an4.tar.gz and fsdd.tar.gz."""
    if not os.environ.get("ASR_CORPORA"):
        pytest.skip("set ASR_CORPORA to a folder with an4.tar.gz and fsdd.tar.gz")
    return Path(os.environ["ASR_CORPORA"])


def unpack(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    return next(folder.iterdir())


@pytest.fixture(scope="session")
def an4_folder(corpora, tmp_path_factory):
    """Unpacked AN4, with etc/ and wav/."""
    return unpack(corpora / "an4.tar.gz", tmp_path_factory)


@pytest.fixture(scope="session")
def fsdd_folder(corpora, tmp_path_factory):
    """Unpacked FSDD, with recordings/."""
    return unpack(corpora / "fsdd.tar.gz", tmp_path_factory)
