"""From samples to feature frames."""

from typing import TYPE_CHECKING

from lm.lazy import lazy_exports

__all__ = ["FrontEnd", "FrontEndConfig", "Signal", "plot_signal", "share_analysis"]

if TYPE_CHECKING:
    from asr.features.config import FrontEndConfig
    from asr.features.framing import Signal
    from asr.features.front_end import FrontEnd
    from asr.features.sharing import share_analysis
    from asr.features.views import plot_signal
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            ".config": "FrontEndConfig",
            ".framing": "Signal",
            ".front_end": "FrontEnd",
            ".sharing": "share_analysis",
            ".views": "plot_signal",
        },
    )
