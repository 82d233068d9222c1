import warnings

import mne
import numpy as np
import pytest

from skmontage import SeparabilitySelector, assess_montage

NAMES = ["Fp1", "Fp2", "C3", "C4", "O1", "O2"]


@pytest.fixture
def caution():
    """An assessment's caution, none of which may be among its notes too."""

    def caution_of(X, y=None, selector=None, **options):
        if getattr(X, "kind", "signals") == "signals":
            options.setdefault("features", "bins")
        with warnings.catch_warnings(action="ignore"):
            result = assess_montage(selector or SeparabilitySelector(n_channels=1), X, y, **options)
        assert not [note for note in result.notes if note in result.caution]
        return result.caution

    return caution_of


@pytest.fixture
def recording():
    """120 events, a and b by turns. `wave` is added to some channels in the epochs of b."""

    def record(channels=(), wave=0.0):
        signals = 1e-5 * np.random.default_rng(0).normal(size=(6, 122, 200))
        signals[[NAMES.index(name) for name in channels], 2:-1:2, 20:50] += wave
        raw = mne.io.RawArray(signals.reshape(6, -1), mne.create_info(NAMES, 100, "eeg"))
        return raw.set_annotations(mne.Annotations(2 + 2 * np.arange(120), 0, ["a", "b"] * 60))

    return record
