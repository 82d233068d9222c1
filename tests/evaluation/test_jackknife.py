import numpy as np
import pytest
from sklearn.metrics import r2_score, roc_auc_score

from skmontage.evaluation.candidates.kinds import as_candidate
from skmontage.evaluation.data.reading import read
from skmontage.evaluation.jackknife import jackknife
from skmontage.evaluation.options import Options


@pytest.mark.parametrize("seed", range(6))
def test_terms_have_the_score_as_their_mean_and_the_jackknifes_variance(seed):
    rng = np.random.default_rng(seed)
    people, weights = rng.integers(9, size=120), rng.uniform(0.5, 2, 120) if seed % 2 else None
    y = [people % 2, rng.integers(3, size=120), rng.normal(size=120)][seed % 3]
    said = rng.normal(size=(120, 3) if seed % 3 == 1 else 120).round(1)  # with ties

    def score(rows):
        weight = None if weights is None else weights[rows]
        if y.dtype == float:
            return r2_score(y[rows], said[rows], sample_weight=weight)
        columns = {1: said} if said.ndim == 1 else dict(enumerate(said.T))
        return np.mean(
            [roc_auc_score(y[rows] == k, s[rows], sample_weight=weight) for k, s in columns.items()]
        )

    options = Options(sample_weight=weights, scoring="r2" if y.dtype == float else "roc_auc")
    data = read([as_candidate(["ch0"])], rng.normal(size=(120, 2)), y, options)
    terms = jackknife(data, said, np.arange(120), people)
    without = np.array([score(people != person) for person in range(9)])
    assert terms.mean() == pytest.approx(score(people >= 0))
    assert terms.var(ddof=1) / 9 == pytest.approx(8 * without.var())
