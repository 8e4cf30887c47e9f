"""Named starting points for the settings."""

from typing import Any

from asr.baselines.settings import PRESETS as BASELINES

PRESETS: dict[str, dict[str, Any]] = {
    "mono": {},
    **BASELINES,
}
