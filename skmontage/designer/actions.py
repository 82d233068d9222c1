"""What the page may ask to have done.

An edit is done at once. A task takes time: it changes nothing while it works, and returns what to
do afterwards, so that one which is cancelled leaves no trace.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from skmontage.channels.names import counted
from skmontage.designer.draft import Draft, Worn
from skmontage.designer.fields import Fields
from skmontage.designer.saved import MOST_COST, MOST_LAM
from skmontage.designer.workspace import Test, Workspace
from skmontage.report.page import Interval
from skmontage.report.verdict import verdict
from skmontage.results import SelectResult
from skmontage.workflows.design import Groundwork, assess_on, with_own_blend

Ending = Callable[[], None]


def _tool(change: Callable[..., Draft], workspace: Workspace, request: Fields) -> None:
    channel = request.channel("channel", workspace.places)
    workspace.commit(change(workspace.draft, channel, workspace.names))


def _set_cost(workspace: Workspace, request: Fields) -> None:
    cost = {request.channel("channel", workspace.places): request.number("cost", 0, MOST_COST)}
    workspace.commit(replace(workspace.draft, costs={**workspace.draft.costs, **cost}))


def _set_montage(workspace: Workspace, request: Fields) -> None:
    channels, reference = request.worn(workspace.places)
    workspace.commit(workspace.draft.against(reference, workspace.names).keeping(channels))


def _hold(workspace: Workspace, request: Fields) -> None:
    workspace.held = require_channels(workspace.draft)


def _release(workspace: Workspace, request: Fields) -> None:
    workspace.held = None


def _swap(workspace: Workspace, request: Fields) -> None:
    if workspace.held is None:
        raise ValueError("No montage is held to compare with.")
    current = require_channels(workspace.draft)
    workspace.commit(workspace.held)
    workspace.held = current


EDITS: dict[str, Callable[[Workspace, Fields], None]] = {
    "toggle": partial(_tool, Draft.toggled),
    "pin": partial(_tool, Draft.with_pin_toggled),
    "forbid": partial(_tool, Draft.with_ban_toggled),
    "reference": partial(_tool, Draft.with_reference_toggled),
    "cost": _set_cost,
    "montage": _set_montage,
    "undo": lambda workspace, _: workspace.step(-1),
    "redo": lambda workspace, _: workspace.step(1),
    "hold": _hold,
    "release": _release,
    "swap": _swap,
}


def recommended(workspace: Workspace) -> Draft:
    return workspace.draft.keeping(workspace.suggestions(workspace.draft).best()[0])


def _recommend(workspace: Workspace, request: Fields) -> Ending:
    return partial(workspace.commit, recommended(workspace))


def _complete(workspace: Workspace, request: Fields) -> Ending:
    draft, size = workspace.draft, request.get("size", int)
    n_allowed = len(set(workspace.places.values()) - draft.forbidden - {draft.reference})
    if size > n_allowed:
        raise ValueError(
            f"The cap has only {counted(n_allowed, 'channel')} to choose from. Ask for fewer, or "
            "allow some that are forbidden."
        )
    if size < 1:
        raise ValueError("A montage needs one channel or more.")
    if size < len(draft.pinned):
        raise ValueError(
            f"{len(draft.pinned)} channels are pinned, so {size} is too few. Ask for more, or "
            "unpin some."
        )
    channels = workspace.suggestions(draft).completed(draft.worn.channels, size)
    return partial(workspace.commit, draft.keeping(channels))


def _solve(workspace: Workspace, request: Fields) -> Ending:
    alpha, lam = request.number("alpha", 0.001, 1), request.number("lam", 0, MOST_LAM)
    draft = replace(workspace.draft, alpha=alpha, lam=lam)
    draft = draft.keeping(workspace.suggestions(draft).cheapest(alpha, lam))
    return partial(workspace.commit, draft, request.get("gesture", str, optional=True))


def _test(workspace: Workspace, request: Fields) -> Ending:
    groundwork, worn = workspace.groundwork, require_channels(workspace.draft).worn
    if groundwork.sealed is None:
        raise ValueError("Nobody is sealed, so there is nobody to test on.")
    result, _ = assess_on(groundwork, workspace.as_selector(worn), groundwork.testing_options)
    test = _as_test(groundwork, worn, result)
    return lambda: workspace.tests.append(test)


def _score_nested(workspace: Workspace, request: Fields) -> Ending:
    groundwork = workspace.groundwork
    result, _ = assess_on(groundwork, groundwork.selector, groundwork.options)
    test = _as_test(groundwork, Worn(result.design.wiring.measured), result)
    return partial(setattr, workspace, "nested", test)


TASKS: dict[str, Callable[[Workspace, Fields], Ending]] = {
    "recommend": _recommend,
    "complete": _complete,
    "solve": _solve,
    "test": _test,
    "nested": _score_nested,
}


def require_channels(draft: Draft) -> Draft:
    if not draft.kept:
        raise ValueError("The montage is empty. Keep some electrodes first.")
    return draft


def _as_test(groundwork: Groundwork, worn: Worn, result: SelectResult) -> Test:
    """With the blend's score too. The verdict has whatever the page has not yet said."""
    if result.held_out is None:
        raise ValueError(result.experiment.no_score)
    figures, blended = result.held_out.figures, with_own_blend(groundwork, result)
    scores = {result.experiment.data.task.model_name: Interval.of(figures["selected"])}
    if blended.blend is not None:
        scores["blend"] = Interval.of(blended.blend)
    remarks = [caution for caution in result.cautions if caution not in groundwork.cautions]
    remarks += [note for note in blended.notes if note not in result.notes]
    return Test(datetime.now(UTC).isoformat(), worn, scores, " ".join([verdict(figures), *remarks]))
