"""Named starting points for the settings."""

from typing import Any

from asr.baselines.settings import PRESETS as BASELINES

PRESETS: dict[str, dict[str, Any]] = {
    "mono": {},
    "tied": {"hmm": {"pool": 200, "passes": 16}},
    "tri": {"features": {"normalise_by": "speaker"}, "hmm": {"triphones": True}},
    "robust": {"features": {"normalise": "none"}, "hmm": {"triphones": True, "compensate_noise": True}},
    "sat": {
        "features": {"normalise_by": "speaker"},
        "hmm": {"triphones": True, "splice": 3, "adapt_speakers": True},
    },
    **BASELINES,
}
