"""The time that a montage takes to put on and take off."""

import math
from numbers import Integral, Real
from typing import Any

from scipy.special import ndtri
from sklearn.utils import check_scalar
from sklearn.utils.validation import check_is_fitted

from skmontage.channels.montage import Montage
from skmontage.electrodes.selector import ElectrodeSelector


def setup_minutes(channels: Any, *, fixed: float = 10.0, per_electrode: float = 0.625) -> float:
    """Minutes to set up and tear down a montage: ``fixed + per_electrode * n_electrodes``.

    The defaults are the estimate of Hild et al.: 30 minutes for 32 electrodes, of which 20 grow
    with their number.

    Parameters
    ----------
    channels : int, sequence of str, Montage or fitted channel selector
        A number of electrodes, or channels. A bipolar channel needs two electrodes, and one that
        several channels share counts once. An `ElectrodeSelector` counts its reference too.
    fixed, per_electrode : float
        In minutes.

    Examples
    --------
    >>> from skmontage.evaluation import setup_minutes
    >>> setup_minutes(12)
    17.5
    >>> setup_minutes(["Fp1-F7", "F7-T7"]) == setup_minutes(3)
    True
    """
    for name, minutes in [("fixed", fixed), ("per_electrode", per_electrode)]:
        check_scalar(minutes, name, Real, min_val=0)
    return float(fixed + per_electrode * _count_electrodes(channels))


def break_even_minutes(
    small: Any, large: Any, small_auc: float, large_auc: float, *, per_electrode: float = 0.625
) -> float:
    """The length of recording at which a smaller montage stops paying for itself.

    It is quicker to put on, but needs more trials to be as sure: evidence adds up at a rate of
    ``d ** 2``, for ``d = sqrt(2) * ndtri(auc)``. In a recording of this many minutes with the
    smaller montage, the extra trials take as long as the larger one's extra set-up.

    Parameters
    ----------
    small, large : int, sequence of str, Montage or fitted channel selector
        The two montages, as in `setup_minutes`.
    small_auc, large_auc : float
        Their held-out AUCs on single trials.
    per_electrode : float, default=0.625
        Minutes of set-up for each electrode.

    Returns
    -------
    float
        Minutes. Infinity if the smaller montage scores no lower.

    Examples
    --------
    >>> from skmontage.evaluation import break_even_minutes
    >>> round(break_even_minutes(12, 32, 0.85, 0.88))
    56
    """
    saved = setup_minutes(large, per_electrode=per_electrode)
    saved -= setup_minutes(small, per_electrode=per_electrode)
    if saved < 0:
        raise ValueError("small has more electrodes than large. Give the smaller montage first.")
    for name, auc in [("small_auc", small_auc), ("large_auc", large_auc)]:
        check_scalar(auc, name, Real, min_val=0, max_val=1)
    if small_auc >= large_auc or large_auc <= 0.5:
        return math.inf
    return float(saved / (1 - (ndtri(max(small_auc, 0.5)) / ndtri(large_auc)) ** 2))


def _count_electrodes(channels: Any) -> int:
    if isinstance(channels, Real):
        return check_scalar(channels, "The number of electrodes", Integral, min_val=0)
    if hasattr(channels, "fit"):
        check_is_fitted(channels)
        if isinstance(channels, ElectrodeSelector):
            return channels.n_electrodes
        return len(channels.montage_.electrodes(channels.selected_channels_))
    montage = channels if isinstance(channels, Montage) else Montage.from_names(channels)
    return len(montage.electrodes())
