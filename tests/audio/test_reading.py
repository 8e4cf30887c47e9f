import tracemalloc

import numpy as np
import pytest
import soundfile

from asr import Audio, InputError, read_audio
from asr.audio.reading import as_audio, audio_info, write_audio


def tone(rate, seconds=1.0):
    return 0.4 * np.sin(2 * np.pi * 437 * np.arange(round(rate * seconds)) / rate)


def error_db(samples, expected):
    assert len(samples) == len(expected)
    return 10 * np.log10(np.mean((samples - expected)[500:-500] ** 2) / np.mean(expected**2) + 1e-30)


FORMATS = [
    ("WAV", "PCM_U8", "FILE", -30),
    ("WAV", "PCM_16", "FILE", -80),
    ("WAV", "PCM_24", "FILE", -120),
    ("WAV", "PCM_32", "FILE", -120),
    ("WAV", "FLOAT", "FILE", -120),
    ("WAV", "ULAW", "FILE", -30),
    ("WAVEX", "PCM_24", "FILE", -120),
    ("FLAC", "PCM_16", "FILE", -80),
    ("OGG", "VORBIS", "FILE", -25),
    ("OGG", "OPUS", "FILE", -25),
    ("MP3", "MPEG_LAYER_III", "FILE", -25),
    ("NIST", "PCM_16", "LITTLE", -80),
    ("NIST", "PCM_16", "BIG", -80),
    ("AIFF", "PCM_16", "FILE", -80),
    ("AU", "PCM_16", "FILE", -80),
]


@pytest.mark.parametrize("name", ["ñ a.WAV", "a.raw"])
@pytest.mark.parametrize(("kind", "subtype", "endian", "limit"), FORMATS)
def test_formats_are_read_by_content(tmp_path, name, kind, subtype, endian, limit):
    soundfile.write(path := tmp_path / name, tone(16000), 16000, subtype, endian, kind)
    assert audio_info(path) == (16000, 1.0)
    assert error_db(read_audio(path).samples, tone(16000)) < limit


@pytest.mark.parametrize(("kind", "subtype", "endian", "limit"), FORMATS)
def test_truncation_is_noticed(tmp_path, kind, subtype, endian, limit):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 80000)
    soundfile.write(path := tmp_path / "a.wav", noise, 16000, subtype, endian, kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"a\.wav: the audio is truncated"):
        read_audio(path)


def test_files_written_to_a_pipe_do_not_know_their_length(tmp_path):
    soundfile.write(wav := tmp_path / "a.wav", tone(8000), 8000)
    soundfile.write(flac := tmp_path / "a.flac", tone(8000), 8000)
    wav.write_bytes(wav.read_bytes()[:40] + b"\xff" * 4 + wav.read_bytes()[44:])
    flac.write_bytes(flac.read_bytes()[:22] + bytes(4) + flac.read_bytes()[26:])
    for path in (wav, flac):
        assert audio_info(path) == (8000, 1.0)
        assert error_db(read_audio(path, start=0.5).samples, tone(8000)[4000:]) < -80


def test_mp3_has_no_clicks_between_blocks(tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "a.mp3", tone(16000, 3), 16000)
    monkeypatch.setattr("asr.audio.reading._BLOCK", 5000)
    np.testing.assert_allclose(read_audio(path).samples, soundfile.read(path)[0], atol=1e-5)


def test_channels_rates_and_segments(tmp_path):
    stereo = np.column_stack([tone(44100, 30), tone(44100, 30) / 2])
    soundfile.write(path := tmp_path / "a.wav", stereo, 44100)
    tracemalloc.start()
    mixed = read_audio(path, 8000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stereo.size * 4
    assert error_db(mixed.samples, 0.75 * tone(8000, 30)) < -70
    part = read_audio(path, 16000, start=1.5, end=2.0, channel=1)
    assert error_db(part.samples, tone(16000, 2)[24000:] / 2) < -70
    assert read_audio(path, start=29, end=30.2).duration == 1
    for options in ({"channel": 2}, {"start": 31}, {"end": 31}, {"start": 2, "end": 1}, {"sample_rate": 0}):
        with pytest.raises(InputError):
            read_audio(path, **options)


@pytest.mark.parametrize("channels", [1, 2])
def test_plain_wav_is_read_as_libsndfile_reads_it(tmp_path, channels):
    soundfile.write(
        path := tmp_path / "a.wav", np.random.default_rng(0).uniform(-1, 1, (900, channels)), 8000
    )
    expected = soundfile.read(path, start=80, dtype="float32", always_2d=True)[0][:, -1]
    np.testing.assert_array_equal(read_audio(path, start=0.01, channel=channels - 1).samples, expected)


def test_headerless_gsm(tmp_path):
    soundfile.write(path := tmp_path / "a.gsm", tone(8000), 8000, "GSM610", format="RAW")
    assert audio_info(path) == (8000, 1.0)
    assert error_db(read_audio(path, start=0.5).samples, tone(8000)[4000:]) < -15


def test_no_samples(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.zeros(0), 8000)
    assert read_audio(path, 16000).duration == 0


SHORTEN = b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(1100)
PCM = (tone(8000) * 32767).astype("<i2").tobytes()


@pytest.mark.parametrize(
    ("name", "data", "remedy"),
    [
        ("a.sph", SHORTEN, "sph2pipe"),
        ("a.raw", PCM, "its rate"),
        ("a.au", PCM, "its rate"),
        ("a.wav", b"", "empty"),
    ],
    ids=["shorten", "raw", "misnamed", "empty"],
)
def test_refusals_give_the_remedy(tmp_path, name, data, remedy):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=remedy):
        read_audio(tmp_path / name)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_samples_that_are_not_sound(tmp_path, value):
    soundfile.write(path := tmp_path / "a.wav", np.append(tone(8000), value), 8000, "FLOAT")
    with pytest.raises(InputError, match=r"a\.wav: holds NaN"):
        read_audio(path)


def test_the_length_limit_applies_to_the_part_that_is_read(tmp_path):
    soundfile.write(path := tmp_path / "a.au", np.zeros(0), 8000)
    with path.open("r+b") as file:
        file.seek(8)
        file.write(b"\xff" * 4)
        file.truncate(24 + 11 * 3600 * 16000)
    with pytest.raises(InputError, match="hours is over the limit of 10"):
        read_audio(path)
    assert read_audio(path, start=39000, end=39001).duration == 1


def test_arrays():
    wave = tone(8000)
    stereo = np.stack([wave * 1.5, wave / 2])
    for array in (
        wave,
        stereo,
        stereo.T,
        (wave * 32768).astype(np.int16),
        (wave * 128 + 128.5).astype(np.uint8),
    ):
        array.flags.writeable = False
        assert error_db(as_audio(array, 8000).samples, wave) < -35
    for array, rate in ((wave, None), (wave * np.nan, 8000), (wave[None, None], 8000), (wave + 0j, 8000)):
        with pytest.raises(InputError):
            as_audio(array, rate)


def test_writing_never_clips(tmp_path):
    loud = Audio(np.float32(5 * tone(8000)), 8000)
    write_audio(tmp_path / "a.wav", loud)
    np.testing.assert_array_equal(soundfile.read(tmp_path / "a.wav")[0], loud.samples)
    with pytest.raises(InputError, match="would clip"):
        write_audio(tmp_path / "a.flac", loud)
