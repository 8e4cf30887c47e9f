import numpy as np
import pytest

from asr import Audio, InputError, read_audio
from asr.audio.reading import resample
from asr.segmentation import find_endpoints

METHODS = pytest.mark.parametrize("method", ["plp", "energy"])


@pytest.fixture(scope="module")
def words(fsdd_folder):
    return [
        read_audio(path) for path in sorted((fsdd_folder / "recordings").glob("[01349]_jackson_1?.wav"))[::3]
    ]


def in_noise(word, before, after, snr_db=30):
    samples = np.pad(word.samples, (round(before * 8000), round(after * 8000)))
    noise = np.random.default_rng(len(samples)).normal(
        0, word.samples.std() * 10 ** (-snr_db / 20), len(samples)
    )
    return Audio((samples + noise).astype(np.float32), 8000)


@METHODS
@pytest.mark.parametrize("before", [0.8, 0.1, 0])
def test_words_are_found_with_or_without_opening_background(words, method, before):
    found = [find_endpoints(in_noise(word, before, 0.7), method) for word in words]
    assert np.median([abs(each.start - before) for each in found]) < 0.03
    assert (
        np.median([abs(each.end - before - w.duration) for each, w in zip(found, words, strict=True)]) < 0.06
    )


@METHODS
def test_rate_level_offset_and_digital_silence_change_nothing(words, method):
    audio = in_noise(words[0], 0.8, 0.7)
    expected = find_endpoints(audio, method)
    other = find_endpoints(resample(Audio(0.03 * audio.samples + 0.2, 8000), 44100), method)
    padded = find_endpoints(Audio(np.pad(audio.samples, 16000), 8000), method)
    assert (other.start, other.end) == pytest.approx((expected.start, expected.end), abs=0.03)
    assert (padded.start - 2, padded.end - 2) == pytest.approx((expected.start, expected.end), abs=0.011)


@METHODS
def test_a_tightly_cut_word_is_kept_whole(words, method):
    for word in words:
        found = find_endpoints(word, method)
        assert (found.start, found.end) == (0, word.duration)


@METHODS
def test_a_pause_does_not_end_the_speech_and_a_click_does_not_start_it(words, method):
    twice = Audio(np.concatenate([words[0].samples, np.zeros(3000), words[0].samples]), 8000)
    audio = in_noise(twice, 1.5, 0.7)
    audio.samples[6000:6010] += 0.2
    found = find_endpoints(audio, method)
    assert (found.start, found.end) == pytest.approx((1.5, 1.5 + twice.duration), abs=0.1)


@METHODS
@pytest.mark.parametrize(
    "samples", [np.zeros(0), np.zeros(9000), np.random.default_rng(1).normal(size=20000)]
)
def test_background_alone_has_no_end_points(method, samples):
    assert find_endpoints(Audio(samples.astype(np.float32), 8000), method) is None


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="plp, energy"):
        find_endpoints(Audio(np.zeros(10, np.float32), 8000), "vad")
