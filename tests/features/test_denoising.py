import numpy as np
import pytest

from asr import Audio, read_audio
from asr.features.config import FrontEndConfig
from asr.features.framing import Signal
from asr.features.front_end import FrontEnd
from asr.features.streams import find_stream


def mismatch(name, clean, noisy):
    """How far noise moves the cepstra of the loud frames, as a part of their variance."""
    front_end = FrontEnd(FrontEndConfig(name=name, sample_rate=8000, normalise="variance", deltas=0))
    before, after = (front_end(Audio(samples.astype(np.float32), 8000)) for samples in (clean, noisy))
    loud = before[:, -1] > 0
    return np.mean((before - after)[loud] ** 2)


@pytest.mark.parametrize("name", ["wiener", "pncc"])
def test_noise_moves_them_less_than_mfcc_although_speech_comes_first(fsdd_folder, name):
    random, paths = np.random.default_rng(0), sorted((fsdd_folder / "recordings").glob("?_jackson_10.wav"))
    clean = np.concatenate([np.pad(read_audio(path).samples, (0, 2000)) for path in paths])
    clean, noisy = (clean + random.normal(0, level * clean.std(), len(clean)) for level in (0.01, 0.4))
    assert mismatch(name, clean, noisy) < 0.9 * mismatch("mfcc", clean, noisy)


@pytest.mark.parametrize("name", ["wiener", "pncc"])
@pytest.mark.parametrize("rate", [8000, 16000])
@pytest.mark.parametrize("seconds", [0.025, 1])
def test_silence_stays_finite(name, rate, seconds):
    signal = Signal(np.zeros(round(rate * seconds), np.float32), FrontEndConfig(sample_rate=rate))
    values = find_stream(name).compute(signal)
    assert values.shape == (signal.frame_count, 13)
    assert np.isfinite(values).all()
