"""A design as versioned JSON, with its channels by name."""

import json
from typing import Any

from skmontage.channels.names import listing
from skmontage.designer.draft import Draft
from skmontage.designer.fields import Fields
from skmontage.designer.workspace import Test, Workspace
from skmontage.io.save.results import as_json_types
from skmontage.messages import OptionError
from skmontage.report.page import Interval

FORMAT = "skmontage-design"
FORMAT_VERSION = 1
MOST_COST, MOST_LAM = 1e6, 1e6


def design_json(workspace: Workspace) -> str:
    held, features = workspace.held, workspace.groundwork.features.given
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "montage": draft_record(workspace, workspace.draft),
        "held": None if held is None else draft_record(workspace, held),
        "tried": list(map(workspace.named, workspace.tried)),
        "features": features if isinstance(features, str) else None,
        "sealed": workspace.groundwork.sealed_people,
        "n_tests": len(workspace.tests),
        "tests": [test_record(workspace, test) for test in workspace.tests],
    }
    return json.dumps(as_json_types(record), indent=1, allow_nan=False) + "\n"


def draft_record(workspace: Workspace, draft: Draft) -> dict[str, Any]:
    return {
        **workspace.named(draft.worn),
        "pinned": workspace.names_of(draft.pinned),
        "forbidden": workspace.names_of(draft.forbidden),
        "costs": [
            {"channel": workspace.names[channel], "cost": cost}
            for channel, cost in sorted(draft.costs.items())
        ],
        "alpha": draft.alpha,
        "lam": draft.lam,
    }


def test_record(workspace: Workspace, test: Test) -> dict[str, Any]:
    scores = [{"decoder": name, **score._asdict()} for name, score in test.scores.items()]
    montage = workspace.named(test.worn)
    return {"time": test.time, **montage, "scores": scores, "verdict": test.verdict}


def read_design(text: str | bytes, what: str) -> Fields:
    saved = Fields.parse(text, what)
    if saved.content.get("format") != FORMAT:
        raise ValueError(f"{what} is not a saved skmontage design.")
    version = saved.get("format_version", int)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{what} has format version {version}, and this skmontage reads up to "
            f"{FORMAT_VERSION}. Upgrade skmontage."
        )
    return saved


def open_design(workspace: Workspace, saved: Fields) -> None:
    """All of it, or nothing. Its tests join those made here, so their count never falls."""
    sealed = saved.names("sealed")
    if set(sealed) != set(workspace.groundwork.sealed_people):
        raise OptionError(
            f"{saved.what} was made with {listing(sealed) or 'nobody'} sealed, and here other "
            "people are. To carry on with it, start the designer again with `the design option`."
        )
    places = workspace.places
    draft = _read_draft(saved.part("montage"), places)
    is_held = saved.get("held", dict, optional=True) is not None
    held = _read_draft(saved.part("held"), places) if is_held else None
    tried = [part.worn(places) for part in saved.parts("tried")]
    tests = [_read_test(part, places) for part in saved.parts("tests")]
    for worn in [draft.worn, *tried, (held or draft).worn]:
        workspace.check_reference(worn.reference)

    workspace.add_tried(tried)
    workspace.commit(draft)
    workspace.held = held if held and held.kept else None
    by_time = {test.time: test for test in [*tests, *workspace.tests]}
    workspace.tests = [by_time[time] for time in sorted(by_time)]


def _read_draft(saved: Fields, places: dict[str, int]) -> Draft:
    channels, reference = saved.worn(places)
    draft = Draft(
        kept=frozenset(channels),
        reference=reference,
        pinned=saved.channels("pinned", places),
        forbidden=saved.channels("forbidden", places),
        costs={
            part.channel("channel", places): part.number("cost", 0, MOST_COST)
            for part in saved.parts("costs")
        },
        alpha=saved.number("alpha", 0, 1),
        lam=saved.number("lam", 0, MOST_LAM),
    )
    if not draft.pinned <= draft.kept or draft.forbidden & {*channels, reference}:
        raise ValueError(f"{saved.what} drops a pinned channel, or keeps a forbidden one.")
    return draft


def _read_test(saved: Fields, places: dict[str, int]) -> Test:
    scores = {
        part.get("decoder", str): Interval(*map(part.score, Interval._fields))
        for part in saved.parts("scores")
    }
    return Test(saved.get("time", str), saved.worn(places), scores, saved.get("verdict", str))
