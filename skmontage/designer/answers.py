"""What the page is told. None of it depends on the sealed people, but the tests made on them."""

from collections.abc import Callable
from typing import Any

from skmontage.channels.sensors import EEG
from skmontage.designer.draft import Draft, Worn
from skmontage.designer.fields import Fields
from skmontage.designer.saved import draft_record, test_record
from skmontage.designer.workspace import Workspace
from skmontage.evaluation.analyses.known_montages import stand_ins
from skmontage.evaluation.designing.workbench import Estimate
from skmontage.evaluation.summaries.intervals import CHANCE
from skmontage.report import prose
from skmontage.report.documents.design import sealing
from skmontage.report.wording import SCORES
from skmontage.viz.cap import short_labels
from skmontage.viz.layout import lay_out
from skmontage.workflows.common import usual_sizes


def about_study(workspace: Workspace, in_words: Callable[[str], str]) -> dict[str, Any]:
    """What never changes. `in_words` names the options in a note as the user knows them."""
    groundwork, data = workspace.groundwork, workspace.data
    bench, layout, scoring = groundwork.bench, lay_out(data.cap), data.task.score_name
    channels = zip(data.names, short_labels(data.names), layout.points, bench.pool, strict=True)
    return {
        "channels": [
            {"name": name, "label": label, "x": x, "y": y, "usable": is_usable}
            for name, label, (x, y), is_usable in channels
        ],
        "radius": layout.radius,
        "on_head": layout.on_head,
        "description": prose.describe_study(data.study, data.task),
        "is_simulated": "planted" in data.study,
        "score_name": SCORES[scoring].name,
        "chance": CHANCE.get(scoring),
        "method": [
            SCORES[scoring].meaning,
            prose.definition(bench.experiment),
            prose.protocol(bench.experiment),
            f"The features are {groundwork.features.description}.",
            *map(in_words, groundwork.notes),
        ],
        "cautions": list(map(in_words, groundwork.cautions)),
        "reference": prose.study_reference(data.read_against),
        "has_labels": not data.task.is_unlabelled,
        "is_sealed": groundwork.sealed is not None,
        "sealing": sealing(groundwork.working, groundwork.sealed, groundwork.sealed_people),
        "headsets": [
            {"name": name, "channels": headset.channels, "replaced": list(headset.replaced.items())}
            for name, headset in stand_ins(data.cap, bench.pool).items()
        ],
    }


def about_design(workspace: Workspace) -> dict[str, Any]:
    """What is known at once, after any change."""
    held, nested = workspace.held, workspace.nested
    return {
        "montage": _about_draft(workspace, workspace.draft),
        "held": None if held is None else _about_draft(workspace, held),
        "costs": workspace.costs(workspace.draft),
        "broken": workspace.broken_rules(workspace.draft),
        "can_undo": workspace.can_step(-1),
        "can_redo": workspace.can_step(1),
        "tests": [test_record(workspace, test) for test in workspace.tests],
        "times_tested": workspace.times_tested,
        "nested": None if nested is None else test_record(workspace, nested),
    }


def _score(workspace: Workspace, request: Fields) -> dict[str, Any]:
    worn = request.worn(workspace.places)
    return _about_estimate(_estimate(workspace, worn)) if worn.channels else {}


def _changes(workspace: Workspace, request: Fields) -> list[float]:
    channels, reference = request.worn(workspace.places)
    return workspace.bench(reference).changes(channels).tolist()


def _rivals(workspace: Workspace, request: Fields) -> dict[str, Any]:
    channels, reference = request.worn(workspace.places)
    bench = workspace.bench(reference)
    return {
        "random": bench.random_score(len(channels)) if channels else None,
        "whole_cap": _about_estimate(bench.whole_cap),
    }


def _difference(workspace: Workspace, request: Fields) -> dict[str, Any]:
    montages = [request.part(key).worn(workspace.places) for key in ("montage", "held")]
    if not all(worn.channels for worn in montages):
        raise ValueError("An empty montage has no score to compare.")
    current, held = (_estimate(workspace, worn) for worn in montages)
    return {"held": _about_estimate(held), **current.over(held)}


def _tried(workspace: Workspace, request: Fields) -> list[dict[str, Any]]:
    """Each montage so far, with its score."""
    tried = dict(workspace.tried)
    lacking = [worn for worn, score in tried.items() if score is None]
    for reference in {worn.reference for worn in lacking}:
        alike = [worn for worn in lacking if worn.reference == reference]
        scores = workspace.bench(reference).scores([worn.channels for worn in alike])
        tried.update(zip(alike, scores, strict=True))
        workspace.tried.update({worn: tried[worn] for worn in alike})
    return [{**workspace.named(worn), "score": score} for worn, score in tried.items()]


def _curve(workspace: Workspace, request: Fields) -> list[dict[str, Any]]:
    """The automatic choice and random ones, at the usual sizes."""
    draft = workspace.draft
    suggestions = workspace.suggestions(draft)
    bench = suggestions.bench
    subsets = suggestions.best(usual_sizes(bench.experiment, suggestions.method))
    subsets.sort(key=len)
    return [
        {
            **workspace.named(Worn(kept, draft.reference)),
            "score": score,
            "random": bench.random_score(len(kept)),
        }
        for kept, score in zip(subsets, bench.scores(subsets), strict=True)
    ]


QUESTIONS = {
    "score": _score,
    "changes": _changes,
    "rivals": _rivals,
    "difference": _difference,
    "tried": _tried,
    "curve": _curve,
}


def _estimate(workspace: Workspace, worn: Worn) -> Estimate:
    return workspace.bench(worn.reference).estimate(worn.channels)


def _about_estimate(estimate: Estimate) -> dict[str, Any]:
    people = [{"name": name, "score": score} for name, score in estimate.people.items()]
    return {"score": estimate.score, "low": estimate.low, "high": estimate.high, "people": people}


def _about_draft(workspace: Workspace, draft: Draft) -> dict[str, Any]:
    design = workspace.design(draft)
    is_timed = draft.kept and design.cap.sensor == EEG
    minutes = f"{design.setup_minutes:.0f} min" if is_timed else None
    return draft_record(workspace, draft) | {"cost": design.cost, "minutes": minutes}
