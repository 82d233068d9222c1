"""The fast paths for covariance decoders, against pyRiemann and MNE themselves."""

from functools import cache
from unittest.mock import patch

import mne
import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skmontage import ExhaustiveChannelSelector, ForwardChannelSelector
from skmontage.criteria.fast.decoders import riemann, spatial
from skmontage.features.covariances import to_tangent_space

CV = StratifiedKFold(2)
EXACT = LogisticRegression(tol=1e-10, solver="newton-cg")
DECODERS = [
    ("tangent_space", Covariances(), TangentSpace(), EXACT),
    ("tangent_space", Covariances("oas"), TangentSpace(), LDA()),
    ("tangent_space", Covariances("lwf"), TangentSpace(), StandardScaler(), SVC()),
    ("tangent_space", Covariances(), TangentSpace({"mean": "euclid", "map": "riemann"}), LDA()),
    ("mdm", Covariances(), MDM()),
    ("mdm", Covariances("cov"), MDM({"mean": "logeuclid", "distance": "riemann"})),
    ("covariances", Covariances("corr"), MDM("euclid")),
    ("covariances", Covariances(), TangentSpace(tsupdate=True), LDA()),
    ("covariances", Covariances("oas"), FgMDM()),
    ("csp", CSP(), LDA()),
    ("csp", CSP(2, reg=0.2, log=True, norm_trace=True), LDA()),
    ("csp", CSP(2, reg="ledoit_wolf", component_order="alternate"), SVC()),
    ("csp", CSP(1, reg="oas"), EXACT),
]


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def rhythms(n_classes=2, seed=0):
    """Four mixed sources in volts, on an offset. The class changes the power of two."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(48) % 5 % n_classes)
    sources = rng.normal(size=(48, 4, 40)) * rng.lognormal(0, 0.3, (48, 4, 1))
    sources[:, :2] *= 1 + 0.2 * y[:, None, None]
    return ((np.eye(4) + 0.4 * rng.normal(size=(4, 4))) @ sources + 0.3) * 1e-5, y


def agrees(decoder, X, y, engine, scoring="roc_auc", take=lambda X, kept: X[:, kept]):
    """Every step of a forward search, so blocks of one to three channels, plain and compiled."""

    @cache
    def theirs(names):
        kept = take(X, sorted(int(name[2:]) for name in names))
        return cross_val_score(decoder, kept, y, cv=CV, scoring=scoring, error_score="raise").mean()

    select = ForwardChannelSelector(decoder, n_channels=3, cv=CV, scoring=scoring)
    for most_uncompiled in [np.inf] if engine in ("generic", "covariances") else [np.inf, 0]:
        with patch.object(spatial, "_MOST_UNCOMPILED", most_uncompiled):
            assert select.fit(X, y).engine_ == engine
        for names, score in select.path_[["channels", "score"]].to_numpy():
            assert score == pytest.approx(theirs(names), abs=1e-5)


@pytest.mark.parametrize("case", DECODERS, ids=repr)
def test_scores_are_those_of_cross_val_score(case):
    agrees(make_pipeline(*case[1:]), *rhythms(seed=DECODERS.index(case)), case[0])


@pytest.mark.parametrize(
    ("engine", "steps"),
    [
        ("tangent_space", [Covariances(), TangentSpace(), EXACT]),
        ("mdm", [Covariances(), MDM()]),
        ("generic", [CSP(2), LDA()]),
    ],
)
def test_three_classes(engine, steps):
    agrees(make_pipeline(*steps), *rhythms(3), engine, "balanced_accuracy")


def test_regression_in_the_tangent_space():
    X, _ = rhythms()
    decoder, y = make_pipeline(Covariances(), TangentSpace(), Ridge()), np.log(X[:, 1].var(axis=1))
    select = ForwardChannelSelector(decoder, n_channels=1, cv=2, scoring="r2").fit(X, y)
    assert (select.engine_, select.selected_channels_) == ("tangent_space", ["ch1"])
    assert select.score_ == pytest.approx(cross_val_score(decoder, X[:, [1]], y, cv=2).mean())


@pytest.mark.parametrize(
    ("engine", "decoder"), [("mdm", MDM()), ("tangent_space", make_pipeline(TangentSpace(), LDA()))]
)
def test_matrices_as_input(engine, decoder):
    X, y = rhythms()
    matrices = Covariances().transform(X)
    agrees(decoder, matrices, y, engine, take=lambda X, kept: X[:, kept][:, :, kept])


@pytest.mark.parametrize(
    "steps",
    [
        [Covariances("sch"), MDM()],
        [CSP(cov_est="epoch"), LDA()],
        [CSP(log=False), LDA()],
        [CSP(rank="full"), LDA()],
    ],
    ids=repr,
)
def test_other_settings_step_aside(steps):
    select = ForwardChannelSelector(make_pipeline(*steps), n_channels=2, cv=2, include=["ch0"])
    assert select.fit(*rhythms()).engine_ == "generic"


def test_a_subclass_of_pipeline_steps_aside():
    class Resampling(Pipeline):
        def fit(self, X, y):
            return super().fit(X[:12], y[:12])

    agrees(Resampling([("first", Covariances()), ("last", MDM())]), *rhythms(), "generic")


def test_a_function_may_resize_the_matrices():
    corner = FunctionTransformer(lambda matrices: matrices[:, :2, :2])
    agrees(make_pipeline(Covariances(), corner, TangentSpace(), LDA()), *rhythms(), "tangent_space")


def outcome(decoder, X, y, engine):
    select = ExhaustiveChannelSelector(decoder, n_channels=3, cv=CV, engine=engine)
    try:
        return select.fit(X, y).results_["score"].round(5).tolist()
    except (TypeError, ValueError) as error:
        return str(error)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("fault", ["copy", "flat epoch"])
@pytest.mark.parametrize(
    "steps",
    [[Covariances(), MDM()], [Covariances("oas"), TangentSpace(), LDA()], [CSP(2), LDA()]],
    ids=repr,
)
def test_singular_blocks_fare_as_on_the_generic_path(steps, fault):
    X, y = rhythms()
    X[:, 3], X[0, 2] = (X[:, 0], X[0, 2]) if fault == "copy" else (X[:, 3], 0)
    decoder = make_pipeline(*steps)
    assert outcome(decoder, X, y, "auto") == outcome(decoder, X, y, "generic")


@pytest.mark.parametrize(
    "steps",
    [
        [Covariances("none"), MDM()],
        [Covariances(), MDM("far")],
        [Covariances(), TangentSpace(), LDA(shrinkage=0.1)],
        [CSP(reg=2.0), LDA()],
        [CSP(component_order="any"), LDA()],
    ],
    ids=repr,
)
def test_what_the_libraries_refuse_is_refused(steps):
    select = ForwardChannelSelector(make_pipeline(*steps), n_channels=2, cv=2)
    with pytest.raises((ValueError, NotImplementedError)):
        select.fit(*rhythms())


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_tangent_vectors_of_badly_conditioned_matrices(seed, is_small):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.geomspace(1, 300, 6)
    signals = mixing @ (rng.normal(size=(30, 6, 20)) * rng.lognormal(0, 0.3 * seed, (30, 6, 1)))
    matrices = Covariances().transform(signals)
    roots = riemann.roots_of(matrices.transpose(1, 2, 0)[None])
    ours = riemann.tangent_vectors(riemann.whiten(roots, "riemann", is_small)[1], is_small)
    np.testing.assert_allclose(ours[0].T, TangentSpace().fit_transform(matrices), atol=1e-4)


def test_the_deferred_tangent_space_is_pyriemanns_where_it_is_fitted():
    matrices = Covariances().transform(np.random.default_rng(0).normal(size=(20, 3, 30)))
    ours, its = (make_pipeline(*to_tangent_space(deferred)) for deferred in (True, False))
    np.testing.assert_array_equal(ours.fit_transform(matrices), its.fit_transform(matrices))
