import numpy as np
import pytest

from skmontage import SpectralFeatures
from skmontage.channels.inputs.data import ChannelData
from skmontage.electrodes.describer import Describer
from skmontage.electrodes.wiring import Wiring


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("features", ["log_power", "log_spectrum"])
def test_shared_spectra_give_the_features_of_the_rereferenced_signals(features, dtype):
    rng = np.random.default_rng(0)
    X = 1e-5 * (rng.normal(size=(6, 8, 300)) + 5 * rng.normal(size=(6, 1, 300))) + 1e-4
    X[:, 7] = X[:, 2]  # bridged with the reference
    X = X.astype(dtype)
    steps = SpectralFeatures(features=features, sfreq=100)
    describe = Describer(steps, ChannelData.of_channels(X, "abcdefgh"), None)
    expected = steps.fit_transform(X[:, [0, 1, 3, 5, 6, 7]] - X[:, [2]])
    assert describe(Wiring.of([0, 1, 3, 5, 6, 7], 2)) == pytest.approx(expected, abs=1e-4)
