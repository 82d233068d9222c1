import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from skmontage import MIPChannelSelector, viz
from skmontage.epochs import ContiguousEpochSelector
from skmontage.evaluation import alpha_path, compare_selectors, summarize_comparison
from skmontage.metrics import partial_pr_auc

ODD_NAME = r"_$\bad$"


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax):
    return [line.get_xydata().round(6).tolist() for line in ax.lines]


@pytest.fixture
def comparison():
    rows = [("all", 64, split, 0.9) for split in (0, 1)]
    for size in (1, 12):
        for split in (0, 1):
            rows.append((ODD_NAME, size, split, 0.6 + size / 100 + split / 10))
            rows += [("random", size, split, s + split / 10) for s in np.linspace(0.4, 0.6, 21)]
    return pd.DataFrame(rows, columns=["selector", "n_channels", "split", "score"])


def test_alpha_path():
    path = pd.DataFrame(
        [
            (0.9, 0, 8, 9.0, 0.8, 0.01, True, False),
            (0.3, 0, 2, 2.5, 0.7, 0.01, True, True),
            (0.3, 2, 3, 3.5, 0.6, 0.01, False, False),
        ],
        columns=[
            "alpha",
            "lam",
            "n_channels",
            "cost",
            "score",
            "score_se",
            "pareto",
            "recommended",
        ],
    )
    figure, axes = plt.subplots(3)
    assert viz.plot_alpha_path(path, ax=axes) is figure
    assert curves(axes[0]) == [[[0.3, 2.5], [0.9, 9]], [[0.3, 3.5]], [[0.3, 2.5]]]
    assert curves(axes[1]) == [[[2, 0.7], [8, 0.8]], [[3, 0.6]], [[2, 0.7]]]
    assert curves(axes[2])[2:] == [[[2.5, 0.7], [9, 0.8]], [[2.5, 0.7]]]
    assert axes[0].lines[0].get_marker() != axes[0].lines[1].get_marker()
    assert "= 0.3" in legend(axes[1])[0]


def test_comparison(comparison):
    figure = viz.plot_comparison(comparison)
    figure.canvas.draw()
    (ax,) = figure.axes
    assert legend(ax) == [ODD_NAME, "All 64 channels", "Random (5-95%)"]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "12"]
    assert curves(ax) == [[[0, 0.66], [1, 0.77]], [[0, 0.9], [1, 0.9]], [[0, 0.55], [1, 0.55]]]
    band = ax.collections[-1].get_paths()[0].get_extents()
    assert (band.y0, band.y1) == pytest.approx((0.46, 0.64))


@pytest.mark.parametrize("run", [1, 10], ids=["both classes", "one label"])
def test_a_comparison_is_drawn_at_the_scores_that_are_printed(run):
    people, y = np.arange(120) // 10, np.arange(120) // run % 2
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 4)) + rng.normal(size=(12, 4))[people] + y[:, None]
    results = compare_selectors({"own": ["ch0", "ch1"]}, X, y, groups=people, n_random=3)
    summary = summarize_comparison(results).set_index("selector")
    (ax,) = viz.plot_comparison(results).axes
    heights = [line.get_ydata()[0] for line in ax.lines]
    assert heights == pytest.approx(summary.loc[["own", "all", "random"], "score"].tolist())
    bar = ax.collections[0].get_segments()[0][:, 1]
    assert bar.tolist() == pytest.approx(summary.loc["own", ["score_low", "score_high"]].tolist())


def test_the_chance_band_shows_at_a_single_size(comparison):
    (ax,) = viz.plot_comparison(comparison.query("n_channels > 1")).axes
    assert ax.collections[-1].get_paths()[0].get_extents().width == 1


@pytest.mark.parametrize("min_recall", [0, 0.33, 0.7])
def test_the_shaded_area_is_the_partial_pr_auc(min_recall):
    rng = np.random.default_rng(0)
    event = rng.random(200) < 0.2
    y, score = np.where(event, "a", "b"), (event + rng.normal(size=200)).round(1)
    (ax,) = viz.plot_partial_pr(y, score, min_recall, pos_label="a").axes
    x, height = ax.collections[0].get_paths()[0].vertices.T
    area = abs(x @ np.roll(height, 1) - height @ np.roll(x, 1)) / 2
    expected = partial_pr_auc(event, score, min_recall)
    assert area / (1 - min_recall) == pytest.approx(expected)
    assert legend(ax)[0].endswith(f"{expected:.3g}")


def test_size_sweep():
    sweep = pd.DataFrame({"n_channels": [1, 1, 1, 2], "percent_of_full": [50, 90, 60, 100]})
    (ax,) = viz.plot_size_sweep(sweep, recommended=2).axes
    np.testing.assert_array_equal(ax.collections[0].get_offsets().round(), sweep)
    assert curves(ax)[:2] == [[[1, 60], [2, 100]], [[1, 90], [2, 100]]]
    assert list(ax.lines[-1].get_xdata()) == [2, 2]


def test_ranked_layouts():
    percent = np.array([99.0, 95, 80])
    results = pd.DataFrame(
        {
            "channels": [("Cz", ODD_NAME), ("Pz", ODD_NAME), ("Cz", "Oz")],
            "percent_of_full": percent,
            "percent_q1": percent - 2,
            "percent_q3": percent + 1,
            "estimated": [False, True, True],
        },
        index=[9, 4, 7],
    )
    figure = viz.plot_ranked_layouts(results, n_top=2)
    figure.canvas.draw()
    members, scores, ranking = figure.axes
    names = [label.get_text() for label in members.get_xticklabels()]
    dots = {(names[int(x)], rank) for x, rank in members.collections[0].get_offsets()}
    assert dots == {("Cz", 1), (ODD_NAME, 1), ("Pz", 2), (ODD_NAME, 2)}
    bars, medians = scores.collections
    assert [bar[:, 0].tolist() for bar in bars.get_segments()] == [[97, 100], [93, 96]]
    assert (medians.get_facecolors() == 1).all(axis=1).tolist() == [False, True]
    assert curves(ranking)[:2] == [[[2, 95], [3, 80]], [[1, 99]]]


def test_epoch_quality():
    selector = ContiguousEpochSelector(quality="precomputed")
    selector.fit([[1], [1], [1], [1], [0]], epoch_numbers=[0, 2, 3, 4, 5])
    (ax,) = viz.plot_epoch_quality(selector).axes
    assert ax.lines[0].get_ydata().tolist() == [1, 1, 1, 1, 0]
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (0.5, 3)
    assert ax.collections[0].get_segments()[0][0, 0] == 0.5
    assert ax.get_ylim()[1] < 1.2


def test_bad_input(comparison):
    with pytest.raises(ValueError, match=r"lacks alpha.*alpha_path"):
        viz.plot_alpha_path(comparison)
    with pytest.raises(ValueError, match="no rows"):
        viz.plot_comparison(comparison.iloc[:0])
    with pytest.raises(TypeError, match="DataFrame from size_sweep"):
        viz.plot_size_sweep([1, 2])
    with pytest.raises(TypeError, match="ContiguousEpochSelector"):
        viz.plot_epoch_quality([1, 2])
    with pytest.raises(NotFittedError):
        viz.plot_epoch_quality(ContiguousEpochSelector())


def test_a_selector_that_chose_its_own_size_is_one_point(comparison):
    is_selector = comparison["selector"] == ODD_NAME
    diagonal = (comparison["n_channels"] == 1) == (comparison["split"] == 0)
    (ax,) = viz.plot_comparison(comparison[~is_selector | diagonal]).axes
    assert curves(ax)[0] == [[0.5, 0.715]]


def test_a_path_without_scores_shows_usefulness():
    selector = MIPChannelSelector(usefulness="precomputed")
    path = alpha_path(selector, [[6, 3, 1]], alphas=[0.5, 0.8])
    _, by_size, _ = viz.plot_alpha_path(path).axes
    assert curves(by_size) == [[[1, 0.6], [2, 0.9]]]
    assert by_size.get_ylabel() == "Usefulness kept"
