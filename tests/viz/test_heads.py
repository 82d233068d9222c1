import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from matplotlib.patches import Circle
from scipy.spatial.distance import pdist
from sklearn.exceptions import NotFittedError
from sklearn.naive_bayes import GaussianNB
from sklearn.preprocessing import StandardScaler

from skmontage import ExhaustiveChannelSelector, viz
from skmontage.channels.montage import Montage
from skmontage.selectors.energy_ratio import EnergyRatioSelector
from skmontage.viz import plot_montage, plot_montages, plot_scalp_map
from skmontage.viz.style import BLUE

CLINICAL = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz"]
CLINICAL += ["C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"]
VIRIDIS = plt.get_cmap("viridis")


def discs(ax):
    return {p.get_label(): p for p in ax.patches if isinstance(p, Circle) and p.radius < 1}


def filled(ax):
    return {name for name, disc in discs(ax).items() if same_color(disc.get_facecolor(), BLUE)}


def texts(ax):
    return {text.get_text() for text in ax.texts}


def pixel(ax, x, y):
    (image,) = ax.images
    rows = image.get_array()
    return np.asarray(rows[tuple(round((v + 1) / 2 * (len(rows) - 1)) for v in (y, x))])


@pytest.fixture
def selector():
    X = np.random.default_rng(0).normal(size=(40, 19, 10))
    y = np.arange(40) % 2
    X[y == 1, 14] *= 5
    return EnergyRatioSelector(n_channels=1, channels=CLINICAL).fit(X, y)


@pytest.fixture(params=[19, 64, 185, 256])
def cap(request):
    if request.param == 185:
        return Montage.read(request.getfixturevalue("data_dir") / "formats" / "electrodes185.csv")
    if request.param == 19:
        return Montage(CLINICAL)
    name = {64: "biosemi64", 256: "GSN-HydroCel-256"}[request.param]
    return Montage.from_mne(mne.channels.make_standard_montage(name))


def test_kept_electrodes_are_filled_and_the_nose_is_up():
    (ax,) = plot_montage(["c3", "T8"], channels=CLINICAL).axes
    assert filled(ax) == {"C3", "T4"}
    assert ax.get_title() == "2 of 19 channels"
    x, y = ({name: disc.center[k] for name, disc in discs(ax).items()} for k in (0, 1))
    assert x["T3"] < x["C3"] < x["Cz"] < x["C4"] < x["T4"]
    assert y["O1"] < y["Pz"] < y["Cz"] < y["Fz"] < y["Fp1"]
    assert np.hypot(x["Cz"], y["Cz"]) < 0.1


@pytest.mark.parametrize("scalp_map", [False, True])
def test_every_name_is_legible_and_on_its_side(cap, scalp_map):
    if scalp_map:
        figure = plot_scalp_map(pd.Series(cap.positions[:, 1], cap.names), montage=cap)
    else:
        figure = plot_montage(cap.names[::3], montage=cap)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    assert texts(ax) == set(cap.names)
    assert min(text.get_fontsize() for text in ax.texts) >= 6
    boxes = np.array([text.get_window_extent().padded(-1).get_points() for text in ax.texts])
    starts_before_end = (boxes[:, None, 0] <= boxes[:, 1]).all(axis=2)
    assert not np.triu(starts_before_end & starts_before_end.T, k=1).any()
    drawn = discs(ax)
    centres = np.array([drawn[name].center for name in cap.names])
    radius = drawn[cap.names[0]].radius
    assert pdist(centres).min() > 1.9 * radius
    assert np.hypot(*centres.T).max() + radius <= 1
    assert abs(centres[:, 1].min() + centres[:, 1].max()) < 0.1
    assert all(drawn[left].center[0] < 0 < drawn[right].center[0] for left, right in cap.pairs)


def test_small_axes_name_the_kept_only_and_tiny_axes_none():
    for inches, expected in [(2.5, {"C3", "C4"}), (0.8, set())]:
        figure, ax = plt.subplots(figsize=(inches, inches))
        assert plot_montage(["C3", "C4"], montage="biosemi64", ax=ax) is figure
        assert (texts(ax), filled(ax), len(discs(ax))) == (expected, {"C3", "C4"}, 64)


def test_a_few_frontal_channels_stay_frontal():
    for montage in (None, {"Fp1": (-30, 80), "Fp2": (30, 80), "AF7": (-55, 65)}):
        (ax,) = plot_montage(["Fp1", "Fp2", "AF7"], montage=montage).axes
        assert all(disc.center[1] > 0.5 for disc in discs(ax).values())


def test_bipolar_channels_are_lines_between_their_electrodes():
    (ax,) = plot_montage(["FP1-F7", "F7-T7"], channels=["FP1-F7", "F7-T7", "FZ-CZ"]).axes
    assert filled(ax) == {"Fp1", "F7", "T7"}
    assert ax.get_title() == "2 channels on 3 of 5 electrodes"
    at = {tuple(disc.center): name for name, disc in discs(ax).items()}
    lines = {
        tuple(at[tuple(end)] for end in line.get_xydata()): line.get_color() == BLUE
        for line in ax.lines
    }
    assert lines == {("Fp1", "F7"): True, ("F7", "T7"): True, ("Fz", "Cz"): False}
    assert filled(plot_montage(["C3-P3"], montage="biosemi32").axes[0]) == {"C3", "P3"}


def test_a_selector_gives_its_choice_and_its_scores(selector):
    assert filled(plot_montage(selector).axes[0]) == {"Pz"}
    assert same_color(discs(plot_scalp_map(selector).axes[0])["Pz"].get_fc(), VIRIDIS(1.0))

    selector.frequencies_ = np.full(19, 0.5)
    _, bar = plot_scalp_map(selector).axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("Share of votes", (0, 1))


def test_side_by_side(selector):
    kept = {"fitted": selector, **{name: [name] for name in CLINICAL[:4]}}
    figure = plot_montages(kept, channels=CLINICAL)
    assert [filled(ax) for ax in figure.axes] == [{"Pz"}, {"Fp1"}, {"Fp2"}, {"F7"}, {"F3"}]
    assert figure.axes[0].get_title() == "fitted\n1 of 19 channels"


def test_subfigures_give_back_the_whole_figure():
    figure = plt.figure(layout="constrained")
    ax = figure.subfigures(1, 2)[0].subplots()
    assert plot_scalp_map({"Cz": 1, "Pz": 2}, ax=ax) is figure


def test_names_are_plain_text():
    name = r"$\bad$"
    montage = {name: (-30, 0), "b": (30, 0)}
    for figure in (
        plot_montages({name: [name]}, montage=montage),
        plot_scalp_map({name: 1, "b": 2}, montage=montage, label=name),
    ):
        figure.canvas.draw()
        assert name in texts(figure.axes[0])


def test_dropped_channels_without_positions_are_counted():
    (ax,) = plot_montage(["Cz"], channels=["Cz", "Pz", "ECG"]).axes
    assert "Not drawn: 1 dropped, with no position" in texts(ax)


def test_scalp_map_colours():
    values = dict.fromkeys(CLINICAL, 0.0) | {"F3": 1.0, "P4": 0.5, "O1": np.nan, "ECG": np.nan}
    ax, _ = plot_scalp_map(values).axes
    drawn = discs(ax)
    assert same_color(drawn["O1"].get_facecolor(), "white")
    for name in ("F3", "P4", "F4"):
        assert same_color(drawn[name].get_facecolor(), VIRIDIS(values[name]))
        assert pixel(ax, *drawn[name].center) == pytest.approx(VIRIDIS(values[name]), abs=0.08)


def test_scalp_map_places_derived_channels_where_they_record():
    drawn = discs(plot_scalp_map({"C3-M2": 1, "C4-M1": 2, "Fz-Pz": 3}).axes[0])
    assert drawn["C3\nM2"].center[0] < -0.25 < 0.25 < drawn["C4\nM1"].center[0]
    assert np.hypot(*drawn["Fz\nPz"].center) < 0.1


def test_scalp_map_is_blank_far_from_any_electrode():
    ax, _ = plot_scalp_map({"O1": 1, "O2": 2}).axes
    assert pixel(ax, 0, 0.5)[3] == 0
    assert pixel(ax, 0, -0.8)[3] == 1


@pytest.mark.parametrize(
    "values", [{"Cz": 3.0}, {"C3": 0.0, "C4": 0.0}, {"T8-P8-0": 1, "P8-T8": 2}]
)
def test_scalp_map_of_degenerate_values(values):
    ax, bar = plot_scalp_map(values).axes
    assert len(ax.texts) == len(values)
    assert bar.get_ylim()[0] < bar.get_ylim()[1]
    assert np.isfinite(ax.images[0].get_array()).all()


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        (lambda: plot_montage(["ch0"]), ValueError, "ch0.*montage="),
        (lambda: plot_montage(["Cz", "E7"]), ValueError, "for E7.*montage="),
        (lambda: plot_montage(["Czz"], channels=CLINICAL), ValueError, "Did you mean 'Cz'"),
        (lambda: plot_montage([True, False], channels=CLINICAL), TypeError, "not a mask"),
        (lambda: plot_montage({"a": ["Cz"]}), TypeError, "plot_montages"),
        (lambda: plot_montage(EnergyRatioSelector()), NotFittedError, "not fitted"),
        (lambda: plot_montage(StandardScaler().fit([[1]])), TypeError, "not a channel selector"),
        (lambda: plot_montage(["Cz"], ax=plt.figure()), TypeError, "Matplotlib axes"),
        (lambda: plot_montages([["Cz"]]), TypeError, "map titles"),
        (lambda: plot_montages({}), ValueError, "empty"),
        (lambda: plot_montages({1: "Cz", 2: "Pz"}, ax=plt.gca()), ValueError, "needs 2 axes"),
        (lambda: plot_scalp_map({"Cz": 1, "E7": 2}), ValueError, "E7.*montage="),
        (lambda: plot_scalp_map({"Cz": np.nan}), ValueError, "finite"),
        (lambda: plot_scalp_map({"Cz": 1}, limits=(1, 0)), ValueError, "limits"),
        (lambda: plot_scalp_map(np.ones(3)), TypeError, "Series or a mapping"),
    ],
)
def test_bad_input(draw, error, message):
    with pytest.raises(error, match=message):
        draw()


def test_the_best_median_and_worst_layouts(planted):
    search = ExhaustiveChannelSelector(GaussianNB(), n_channels=1, channels=planted.names)
    figure = viz.plot_layout_range(search.fit(planted.X, planted.y))
    for ax, row in zip(figure.axes, search.results_.iloc[[0, 4, 7]].itertuples(), strict=True):
        filled = [disc.get_label() for disc in ax.patches if disc.get_facecolor()[:3] != (1, 1, 1)]
        assert tuple(filter(None, filled)) == row.channels
        assert f"{row.percent_of_full:.1f}%" in ax.get_title()
