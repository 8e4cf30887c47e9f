"""Reading, resampling, noise and GSM frames."""

from typing import TYPE_CHECKING

from lm.lazy import lazy_exports

__all__ = ["Noise", "add_noise", "make_noise", "noisy_copy", "resample", "write_audio"]

if TYPE_CHECKING:
    from asr.audio.noise import Noise, add_noise, make_noise, noisy_copy
    from asr.audio.reading import resample, write_audio
else:
    __getattr__ = lazy_exports(
        __name__,
        {".noise": "Noise add_noise make_noise noisy_copy", ".reading": "resample write_audio"},
    )
