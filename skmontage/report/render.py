"""From any result to its document."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from skmontage import results
from skmontage.report.document import Document
from skmontage.report.documents.epochs import epochs_document
from skmontage.report.documents.inspect import inspect_document
from skmontage.report.documents.montage import demo_document, search_document, select_document
from skmontage.report.documents.surveys import compare_document, sweep_document
from skmontage.version import __version__

_DOCUMENTS: dict[type, Callable[[Any], Document]] = {
    results.SelectResult: select_document,
    results.DemoResult: demo_document,
    results.SearchResult: search_document,
    results.CompareResult: compare_document,
    results.SweepResult: sweep_document,
    results.EpochsResult: epochs_document,
    results.InspectResult: inspect_document,
}


def render(result: results.Result, call: str, spell: Callable[[str], str] = str) -> Document:
    """`call` is what the user typed, and `spell` names the options as they would type them."""
    document = _DOCUMENTS[type(result)](result)
    return replace(
        document,
        page=replace(document.page, cautions=list(map(spell, result.cautions))),
        settings={**document.settings, "command": call, "version": __version__},
        notes=list(map(spell, result.notes)),
    )
