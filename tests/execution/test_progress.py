import io
import sys

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skmontage import ForwardChannelSelector, SeparabilitySelector, assess_montage
from skmontage.channels.rules import Rules
from skmontage.cli import main
from skmontage.execution import progress
from skmontage.search.effort import expected_subsets
from skmontage.search.memo import Memo
from skmontage.search.sequential import STRATEGIES, search_sizes

X, Y = np.random.default_rng(0).normal(size=(40, 6)), np.arange(40) % 2


@pytest.fixture
def bars(monkeypatch):
    """The labels and delays of the bars that would show in a terminal, if the work lasted."""
    shown = []

    class Recorded(progress.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            if not self.disable:
                shown.append((self.desc, self.delay))

    monkeypatch.setattr(progress, "tqdm", Recorded)
    return shown


def use_terminal(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    return terminal


def test_a_bar_waits_two_seconds_and_needs_a_terminal(bars, monkeypatch):
    search = ForwardChannelSelector(GaussianNB(), n_channels=2)
    search.fit(X, Y)
    assert not bars
    use_terminal(monkeypatch)
    search.fit(X, Y)
    assert bars == [("Searching", 2)]


def test_the_steps_of_an_evaluation_share_one_clock_and_hide_their_searches(bars, monkeypatch):
    use_terminal(monkeypatch)
    assess_montage(SeparabilitySelector(n_channels=2), X, Y, n_random=1)
    delays = dict(reversed(bars))
    assert delays["Scoring"] < delays["Selecting"] < 2
    assert [label for label, _ in bars].count("Searching") == 1  # that of the whole study


def test_a_grid_search_and_a_quiet_command_show_none(bars, monkeypatch):
    use_terminal(monkeypatch)
    pipe = make_pipeline(SeparabilitySelector(), GaussianNB())
    GridSearchCV(pipe, {"separabilityselector__n_channels": [1, 2]}, cv=2, refit=False).fit(X, Y)
    with progress.silenced():
        pipe.fit(X, Y)
    assert not bars


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_the_designer_starts_without_bars_if_quiet(bars, monkeypatch, flags):
    def serve(*_):
        SeparabilitySelector(n_channels=2).fit(X, Y)
        return "Done"

    use_terminal(monkeypatch)
    monkeypatch.setattr("skmontage.cli.commands.explore.serve", serve)
    assert main(["explore", *flags]) == 0
    assert len(bars) == (0 if flags else 1)


@pytest.mark.parametrize("search", STRATEGIES)
def test_a_search_scores_about_as_many_subsets_as_its_bar_expects(search):
    worth = np.random.default_rng(0).random(20)
    memo = Memo(lambda subsets: np.array([worth[list(subset)].sum() for subset in subsets]))
    rules = Rules(np.ones(20, bool), np.zeros(20, bool))
    search_sizes(STRATEGIES[search], memo, rules, [4])
    leeway = 0.6 if search in ("floating", "swaps") else 0.01
    expected = expected_subsets(STRATEGIES[search], rules, [4])
    assert expected == pytest.approx(len(memo.scores), rel=leeway)
