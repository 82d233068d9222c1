"""Refuse input that is too wide, before anything is allocated for it."""

import os
import sys
from functools import cache

from skmontage.messages import OptionError

# However large the machine: factorising matrices of this size takes many minutes a fit.
_MOST_BYTES = 8 * 2**30


def check_memory(n_values: float, what: str, advice: str = "") -> None:
    """Raise if `what`, which holds `n_values` floats, is too large."""
    limit = memory_limit()
    if 8 * n_values > limit:
        raise OptionError(
            f"The data are too wide: {what} would need about {8 * n_values / 2**30:,.1f} GiB of "
            f"memory, and the limit is {limit / 2**30:.1f} GiB. Give each channel fewer values, "
            f"with `features='bins'` or `features='log-power'`, or by downsampling.{advice}",
            python=" Before a selector, use TimeBins or SpectralFeatures.",
        )


@cache
def memory_limit() -> int:
    """The most bytes for one fit."""
    if sys.platform == "win32":
        return _MOST_BYTES
    import resource

    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    return min(size for size in (_MOST_BYTES, installed, allowed) if size > 0)
