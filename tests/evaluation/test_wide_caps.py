import tracemalloc

import numpy as np
import pytest

from skmontage import Study, assess_montage


def assess(**options):
    """On 130 channels, of which one class has a source in common."""
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    X = rng.standard_normal((60, 130, 100), dtype="f4")
    X[y == 1] += rng.standard_normal((30, 1, 100), dtype="f4")
    names = [f"E{number}" for number in range(130)]
    study = Study(X=X, y=y, channels=names, kind="signals", sfreq=100.0, windowed=True)
    result = assess_montage(["E1"], study, cv=2, n_random=1, **options)
    assert result.summary.loc["all", "score"] > 0.95
    return result


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"features": "covariances"}, "32 principal components"),
        ({"estimator": "blend"}, "12 principal components a band"),
    ],
)
def test_the_result_says_how_the_whole_cap_was_reduced(options, note):
    assert note in " ".join(assess(**options).notes)


def test_lda_holds_no_covariance_of_a_whole_caps_spectra():
    tracemalloc.start()
    try:
        result = assess(features="spectrum")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * (130 * 40) ** 2
    assert "components" not in " ".join(result.notes)
