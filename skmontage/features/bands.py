"""The usual frequency bands, and those that take their place in signals with another pass band."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from skmontage.features.spectrum import Range

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
SEIZURE_BANDS = BANDS | {"alpha": (8, 12), "beta": (12, 30), "gamma": (30, 50)}
FINE_BANDS = {f"{low}Hz": (low, low + 1) for low in range(1, 41)}
_USUAL_TOP = 40, 50  # Hz: the upper edges that the usual bands suit
_WIDEST = 1.3  # the upper edge of a high band, over its lower one
_NARROWEST = 2  # Hz: two points of a spectrum

# In Hz, with None for no edge.
PassBand = tuple[float | None, float | None]


def unusual_range(band: PassBand | None, sfreq: float | None) -> Range | None:
    """The frequencies that features should cover, or None if the usual ones will do."""
    if band is None or not sfreq:
        return None
    low, high = max(band[0] or 1, 1), band[1]
    if high is None and low < BANDS["gamma"][0]:
        high = BANDS["gamma"][1]
    if high is not None and low < BANDS["delta"][1] and _USUAL_TOP[0] <= high <= _USUAL_TOP[1]:
        return None
    high = min(high or math.inf, sfreq / 2)
    if high <= low:  # slower than any spectrum here can resolve
        return None
    return math.floor(low), max(math.ceil(high), math.floor(low) + _NARROWEST)


def bands_within(span: Range, usual: Mapping[str, Range] = BANDS) -> dict[str, Range]:
    """The usual bands as far as they lie in `span`, and further ones for any of it above them.

    Examples
    --------
    >>> bands_within((20, 70))
    {'beta': (20, 30), 'gamma': (30, 45), '45-56Hz': (45, 56), '56-70Hz': (56, 70)}
    """
    low, high = span
    bands = {
        name: (max(start, low), min(stop, high))
        for name, (start, stop) in usual.items()
        if start < high and stop > low
    }
    first = max(low, usual["gamma"][1])
    if high > max(first, _USUAL_TOP[1]) or not bands:
        n_bands = math.ceil(math.log(high / first, _WIDEST))
        edges = np.geomspace(first, high, n_bands + 1).round().astype(int).tolist()
        bands |= {f"{start}-{stop}Hz": (start, stop) for start, stop in pairwise(edges)}
    return bands


def steps_within(span: Range) -> dict[str, Range]:
    """Steps of 1 Hz; or wider ones, where those would be more than the usual forty."""
    low, high = map(int, span)
    step = math.ceil((high - low) / len(FINE_BANDS))
    return {f"{start}Hz": (start, min(start + step, high)) for start in range(low, high, step)}
