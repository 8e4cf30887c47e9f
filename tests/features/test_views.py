import numpy as np
import pytest

from asr import Audio
from asr.features import plot_signal


@pytest.mark.parametrize("view", ["wideband", "narrowband"])
def test_a_tone_is_drawn_at_its_time_and_frequency(view):
    t = np.arange(16000) / 16000
    tone = np.sin(2 * np.pi * 3000 * t) * np.exp(-(((t - 0.3) / 0.02) ** 2))
    mesh = plot_signal(Audio(tone.astype(np.float32), 16000), [view], start=5).axes[0].collections[0]
    levels = mesh.get_array()
    time, khz = mesh.get_coordinates()[np.unravel_index(levels.argmax(), levels.shape)]
    assert time == pytest.approx(5.3, abs=0.003)
    assert khz == pytest.approx(3, abs=0.05)
