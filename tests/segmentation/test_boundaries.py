import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.signal import butter, sosfilt

from asr import Audio, InputError, Interval
from asr.segmentation import BoundaryScore, find_boundaries, inner_boundaries, score_boundaries
from asr.segmentation.boundaries import barycentres, jump_function, peak_heights


@pytest.mark.parametrize("alpha", [1, 3, 6])
def test_jump_function_is_equation_5_1(alpha):
    y = np.random.default_rng(0).normal(size=(30, 4))
    expected = [
        abs(y[m - alpha : m].mean(0) - y[m + 1 : m + alpha + 1].mean(0)) for m in range(alpha, 30 - alpha)
    ]
    np.testing.assert_allclose(jump_function(y, alpha), expected, atol=1e-12)


def test_a_peak_is_measured_from_the_higher_of_its_valleys():
    curve = np.array([1, 0, 2, 5, 3, 4, 4, 1, 2.0])
    assert peak_heights(curve[:, None])[:, 0].tolist() == [0, 0, 0, 2, 0, 1, 0, 0, 0]


@pytest.mark.parametrize("gamma", [1, 2, 3, 6])
def test_barycentres_minimise_equation_5_5(gamma):
    events, expected = np.random.default_rng(0).poisson(0.6, 200), np.zeros(200)
    for m in range(200 - gamma + 1):
        window = np.arange(m, m + gamma)
        costs = np.abs(window[:, None] - window) @ events[window]
        expected[int(window[costs == costs.min()].mean())] += events[window].any()
    np.testing.assert_array_equal(barycentres(events, gamma), expected)


@pytest.mark.parametrize(("features", "jump"), [("mel", True), ("cme", True), ("cmd", True), ("cmd", False)])
@pytest.mark.parametrize("rate", [8000, 22050])
def test_changes_of_sound_are_found_on_the_files_clock(features, jump, rate):
    random, bands = np.random.default_rng(0), [(200, 500), (2000, 3500), (700, 1200)] * 2
    parts = [
        sosfilt(butter(6, band, "band", fs=rate, output="sos"), random.normal(size=rate // 5))
        for band in bands
    ]
    samples = np.concatenate([np.zeros(rate), *parts]).astype(np.float32)
    found = find_boundaries(Audio(samples, rate), features, jump=jump, alpha=2, beta=0.4)
    result = score_boundaries(1 + np.arange(1, 6) / 5, found, 120, tolerance=0.03)
    assert result.correct == 5
    assert result.detected <= (6 if features == "mel" else 22)


@pytest.mark.parametrize("features", ["mel", "cme", "cmd"])
@pytest.mark.parametrize("length", [0, 100, 170, 250, 400])
def test_too_little_audio_has_no_boundaries(features, length):
    samples = np.random.default_rng(0).normal(size=length).astype(np.float32)
    assert not len(find_boundaries(Audio(samples, 8000), features))


def test_matching_is_one_to_one_and_as_large_as_can_be():
    random = np.random.default_rng(0)
    for _ in range(50):
        reference, detected = random.uniform(0, 0.5, 12), random.uniform(0, 0.5, 15)
        near = np.abs(reference[:, None] - detected) <= 0.02
        best = near[linear_sum_assignment(near, maximize=True)].sum()
        assert score_boundaries(reference, detected, 50).correct == best


def test_rates():
    total = BoundaryScore(6, 10, 5, 60) + BoundaryScore(4, 6, 3, 50)
    assert (total.recall, total.precision, total.false_alarms) == (80, 50, 8)
    assert total.inserted == pytest.approx(800 / 110)
    assert total.r_value == pytest.approx(100 - (4000**0.5 + 80 / 2**0.5) / 2)
    assert BoundaryScore(9, 9, 9, 50).r_value == 100


def test_the_ends_of_a_recording_are_not_boundaries():
    phones = [Interval("a", 0, 0.3), Interval("b", 0.3, 0.5), Interval("c", 0.7, 0.995)]
    assert inner_boundaries(phones, 0, 1).tolist() == [0.3, 0.5, 0.7]


@pytest.mark.parametrize("settings", [{"features": "lpc"}, {"alpha": 0}, {"beta": 2}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        find_boundaries(Audio(np.zeros(10, np.float32), 8000), **settings)
