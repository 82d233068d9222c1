"""One set of options: each works in every evaluation, and gives the same score there."""

import re

import mne
import numpy as np
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GroupKFold
from sklearn.naive_bayes import GaussianNB

from skmontage import (
    ElectrodeSelector,
    ForwardChannelSelector,
    MIPChannelSelector,
    SeparabilitySelector,
    Study,
    TimeBins,
    assess_montage,
)
from skmontage.channels.inputs import gateway
from skmontage.evaluation import (
    alpha_path,
    compare_selectors,
    robustness,
    setup_minutes,
    size_sweep,
    summarize_comparison,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]
ROWS = np.arange(144)
Y, PEOPLE = ROWS % 2, ROWS // 48


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=(144, 6, 80))


def study(X, **fields):
    usual = {"y": Y, "groups": PEOPLE, "grouped_by": "subject", "sfreq": 80.0}
    return Study(X=X, channels=NAMES, kind="signals", **usual | fields)


def planted(y, seed):
    """A weak response at Pz, and a little more power at C3, so that no score is perfect."""
    X = noise(seed)
    X[:, 4] += 0.1 * y[:, None]
    X[:, 1] *= 1 + 0.1 * y[:, None]
    return study(X, y=y)


def coupled():
    """C3 and C4 are in phase in one class and opposed in the other, at equal power."""
    X, phases = noise(), np.random.default_rng(1).random((144, 1))
    wave = np.sin(2 * np.pi * (10 * np.arange(80) / 80 + phases))
    X[:, 1] += wave
    X[:, 3] += wave * (2 * Y - 1)[:, None]
    return study(X)


def draw(rng):
    """A selector, a study and some options, which need not suit one another."""

    def one_of(*values):
        return values[rng.integers(len(values))]

    y = one_of(Y, Y, ROWS % 3, rng.normal(size=144).clip(-2, 2))
    selector = one_of(
        ["C3", "Pz"],
        ["C3", "Pz"],
        SeparabilitySelector(n_channels=2),
        MIPChannelSelector(alpha=0.6),
        ElectrodeSelector(n_electrodes=3, reference=one_of("choose", "average", "bipolar")),
        ForwardChannelSelector(n_channels=2, cv=2),
        SelectKBest(k=1),
    )
    options = {
        "features": one_of("bins", "log-power", "covariances", TimeBins(n_bins=2), "auto"),
        "estimator": one_of("lda", "lda", "ridge", GaussianNB()) if y.dtype == int else "ridge",
        "scoring": one_of(*["roc_auc"] * 6, "accuracy", "neg_mean_absolute_error"),
        "cv": one_of(2, 3, GroupKFold(2)),
        "sessions": one_of(None, ROWS // 24),
        "calibration": one_of("none", "none", "unlabelled", "subject"),
        "test": one_of(None, None, planted(y, seed=1)),
        "sample_weight": one_of(None, None, rng.integers(3, size=144), rng.uniform(1, 2, 144)),
        "positive": one_of(*[None] * 6, 1),
    }
    return selector, planted(y, seed=0), options


def entry_points(selector, data, options):
    """For each evaluation that can take the selector, a way to its mean and median over splits."""

    def figures(scores):
        return {"mean": np.mean(scores), "median": np.median(scores)}

    def assessed():
        held_out = assess_montage(selector, data, **options).to_dict()["held_out"]
        splits = figures([split["selected"] for split in held_out["splits"]])
        return {**splits, "headline": held_out["selected"]["score"]}

    def compared(**extra):
        selectors = {"rival": ["Fz"], "mine": selector}
        table = compare_selectors(selectors, data, n_random=1, **extra, **options)
        headline = summarize_comparison(table).set_index("selector").loc["mine", "score"]
        return {**figures(table.query("selector == 'mine'")["score"]), "headline": headline}

    def intact():
        table = robustness(selector, data, max_dropped=0, noise=[], displace=False, **options)
        return figures(table["score"])

    def on_the_path():
        return {"headline": alpha_path(selector, data, alphas=[0.6], **options).loc[0, "score"]}

    def swept():
        return {"median": size_sweep(data, sizes=2, include=selector, **options).loc[0, "score"]}

    ways = {"assess": assessed, "compare": compared, "robustness": intact}
    if isinstance(selector, MIPChannelSelector):
        ways["alpha path"] = on_the_path
    elif not isinstance(selector, SelectKBest):
        ways["compare at a size"] = lambda: compared(sizes=[2])
    # A sweep takes percents, so no score below 0, and picks features for no single montage.
    is_positive = data.y.dtype == int and options["scoring"] != "neg_mean_absolute_error"
    if isinstance(selector, list) and is_positive and options["features"] != "auto":
        ways["sweep"] = swept
    return ways


@pytest.mark.parametrize("seed", range(24))
def test_random_options_give_one_score_or_one_refusal_from_every_entry_point(seed):
    scores, refusals = {}, {}
    for name, evaluate in entry_points(*draw(np.random.default_rng(seed))).items():
        try:
            scores[name] = evaluate()
        except ValueError as error:
            refusals[name] = str(error)
    if refusals:
        assert not scores, refusals
        assert len(set(refusals.values())) == 1
        assert re.search("scoring|estimator|sample_weight|positive|features", refusals["assess"])
    for name, figures in scores.items():
        expected = {key: scores["assess"][key] for key in figures}
        assert figures == pytest.approx(expected, abs=1e-9), name


def test_a_comparison_does_not_depend_on_the_order_of_its_montages():
    montages = {"central": ["C3", "C4"], "midline": ["Fz", "Pz"]}
    forward, backward = (
        compare_selectors(entries, coupled(), cv=2, n_random=1).groupby("selector")["score"].mean()
        for entries in (montages, dict(reversed(montages.items())))
    )
    assert forward["central"] == pytest.approx(1)
    assert backward.to_dict() == forward.to_dict()


def test_epochs_get_one_score_with_automatic_features_and_a_warning_without():
    X = noise()
    X[Y == 1, 1] *= 1.3
    epochs = mne.EpochsArray(X, mne.create_info(NAMES, 40, "eeg"), verbose="error")
    select, options = MIPChannelSelector(alpha=0.6), {"groups": PEOPLE, "cv": 2}
    assessed = assess_montage(select, epochs, Y, **options).summary.loc["selected", "score"]
    path = alpha_path(select, epochs, Y, alphas=[0.6], features="auto", **options)
    assert path.loc[0, "score"] == pytest.approx(assessed)
    assert assessed > 0.8
    with pytest.warns(UserWarning, match="features='auto'"):
        assert alpha_path(select, epochs, Y, alphas=[0.6], **options).loc[0, "score"] < 0.7
    with pytest.warns(UserWarning, match="features='auto'"):
        compare_selectors({"mip": select}, epochs, Y, n_random=1, **options)
    with pytest.warns(UserWarning, match="features='auto'"):
        assess_montage(["C3"], X, Y, channels=NAMES, **options)


def test_an_assessment_reads_its_data_once(monkeypatch):
    shapes, unpack = [], gateway.unpack

    def counting(X, *args, **kwargs):
        shapes.append(np.shape(X))
        return unpack(X, *args, **kwargs)

    monkeypatch.setattr(gateway, "unpack", counting)
    assess_montage(SeparabilitySelector(n_channels=2), study(noise()), features="log-power", cv=2)
    assert shapes == [(144, 6, 80)]


def test_a_separate_study_is_scored_though_a_training_subject_has_one_class():
    train = study(noise(), y=np.where(PEOPLE == 0, 0, Y))
    options = {"test": coupled(), "calibration": "subject", "features": "covariances"}
    assert assess_montage(["C3", "C4"], train, **options).summary.loc["selected", "score"] == 1


def test_the_covariances_of_two_electrodes_can_be_standardised_for_each_person():
    X = noise()
    X[Y == 1, 5] *= 2
    options = {"features": "covariances", "calibration": "unlabelled", "cv": 2}
    result = assess_montage(ElectrodeSelector(n_electrodes=2), study(X), **options)
    assert result.summary.loc["selected", "score"] > 0.9


def test_set_up_time_counts_the_reference_of_a_fitted_selector():
    select = ElectrodeSelector(n_electrodes=3, reference="Cz", features="raw", channels=NAMES)
    assert setup_minutes(select.fit(noise()[:, :, :4], Y)) == setup_minutes(3)


def test_an_electrode_selector_rewires_a_raw():
    select = ElectrodeSelector(n_electrodes=3, reference="Cz", features="bins", channels=NAMES)
    select.fit(noise(), Y)
    signals = dict(zip(NAMES, noise(1)[0], strict=True))
    info = mne.create_info(NAMES[::-1], 80, "eeg")
    raw = mne.io.RawArray([signals[name] for name in info.ch_names], info, verbose="error")
    expected = [signals[name] - signals["Cz"] for name in select.selected_channels_]
    np.testing.assert_allclose(select.transform(raw).T, expected)


def with_shared_noise(names):
    """Noise on every electrode hides a response at C3, unless the montage has its own reference."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(144, len(names), 2)) + 100 * rng.normal(size=(144, 1, 2))
    X[Y == 1, names.index("C3")] += 2
    return Study(X=X, y=Y, groups=PEOPLE, channels=names, kind="signals")


def test_a_displaced_electrode_keeps_the_reference_of_its_montage():
    names = ["FC3", "C3", "C1", "CP3", "Cz", "CPz"]
    data = with_shared_noise(names)
    select = ElectrodeSelector(n_electrodes=2, reference="Cz")
    options = {"features": "raw", "cv": GroupKFold(3)}
    faults = robustness(select, data, max_dropped=0, noise=[], **options)
    moved = faults[(faults["moved_to"] == "CPz") & faults["refit"]]
    assert set(moved["electrodes"]) == {("Cz",)}

    by_hand = data.X[:, [names.index("C3")]] - data.X[:, [names.index("CPz")]]
    table = compare_selectors({}, by_hand, Y, groups=PEOPLE, **options)
    assert moved["score"].tolist() == pytest.approx(table["score"].tolist())


def test_known_montages_are_scored_with_the_reference_of_the_chosen_one(tmp_path):
    unicorn = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    data = with_shared_noise([*unicorn, "FCz"])
    options = {"features": "raw", "cv": GroupKFold(3)}
    result = assess_montage(ElectrodeSelector(n_electrodes=2, reference="FCz"), data, **options)
    result.save_report(tmp_path / "report.html")
    known = {row["montage"]: row["score"] for row in result.to_dict()["known_montages"]}

    by_hand = data.X[:, :-1] - data.X[:, -1:]
    table = compare_selectors({}, by_hand, Y, groups=PEOPLE, **options)
    assert known["Unicorn"] == pytest.approx(table["score"].mean())
