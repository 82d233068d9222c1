from types import SimpleNamespace

import numpy as np

from skmontage.evaluation.preparation.picking import _is_clear, _margins


def test_skipping_the_splits_of_a_hopeless_rival_changes_no_pick():
    rng, asked, n_clear = np.random.default_rng(0), [], 0
    for _ in range(300):
        baseline = rng.uniform(0.5, 0.95) + rng.normal(0, 0.05, (5, 2))
        rival = baseline + rng.normal(0, 0.1) + rng.normal(0, 0.05, (5, 2))
        baseline, rival = baseline.clip(max=1), rival.clip(max=1)

        def scores(features, place):
            asked.append(place)
            return features[place]

        gains = rival - baseline
        expected = np.where(_is_clear(gains, 400), gains.mean(axis=0), 0)
        assert (_margins(SimpleNamespace(scores=scores), rival, baseline, 400) == expected).all()
        n_clear += expected.any()
    assert n_clear > 50 and len(asked) < 0.85 * 5 * 300
