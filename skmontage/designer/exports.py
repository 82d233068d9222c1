"""The files that a design is taken away as. Each says how often the sealed people were tested."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from warnings import catch_warnings

from skmontage.designer.actions import require_channels
from skmontage.designer.saved import design_json
from skmontage.designer.script import python_lines
from skmontage.designer.workspace import Workspace
from skmontage.io.save.writing import montage_table, table_text
from skmontage.report.documents.design import design_document, scores_in_words
from skmontage.report.page import Interval
from skmontage.report.render import render
from skmontage.report.sheet import placement_sheet
from skmontage.workflows.design import assess_on, fit_decoder
from skmontage.workflows.select import decoder_bytes, with_report_tables


def _montage(workspace: Workspace) -> str:
    table = montage_table(workspace.design(require_channels(workspace.draft)).montage)
    return table_text(table.assign(sealed_tests=len(workspace.tests)))


def _sheet(workspace: Workspace) -> bytes:
    draft, test = require_channels(workspace.draft), workspace.latest_test
    working = workspace.bench(draft.reference).estimate(draft.worn.channels)
    scores = scores_in_words(
        workspace.data.task.score_name,
        Interval(working.score, working.low, working.high),
        None if test is None else test.scores,
    )
    return placement_sheet(workspace.design(draft), [*scores, workspace.times_tested])


def _report(workspace: Workspace) -> str:
    """Of the sealed people if this montage was tested on them, and else of the working people."""
    groundwork, draft = workspace.groundwork, require_channels(workspace.draft)
    is_tested = workspace.latest_test is not None
    options = groundwork.testing_options if is_tested else groundwork.settled_options
    options = replace(options, montage=workspace.design(draft).cap)
    result, method = assess_on(groundwork, workspace.as_selector(draft.worn), options)
    result = replace(result, is_chosen_once=True)  # even if it has a selector, for its reference
    if not is_tested:  # or they would score other montages on the sealed people, uncounted
        with catch_warnings(action="ignore"):  # the report has them as notes
            result = with_report_tables(result, method, has_curve=False)
    tests = [(workspace.in_words(test.worn), test.scores) for test in workspace.tests]
    document = render(result, "skmontage explore")
    return design_document(document, groundwork.sealed is not None, is_tested, tests).to_html()


def _decoder(workspace: Workspace, is_blend: bool = False) -> bytes:
    montage = workspace.as_selector(require_channels(workspace.draft).worn)
    decoder = fit_decoder(workspace.groundwork, montage, is_blend)
    decoder.sealed_tests_ = len(workspace.tests)
    return decoder_bytes(decoder)


EXPORTS: dict[str, Callable[[Workspace], str | bytes]] = {
    "placement-sheet.pdf": _sheet,
    "montage.csv": _montage,
    "report.html": _report,
    "decoder.pkl": _decoder,
    "blend.pkl": partial(_decoder, is_blend=True),
    "design.py": python_lines,
    "design.json": design_json,
}
