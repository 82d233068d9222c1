"""The documents about many montages: of `compare` and `sweep`."""

from typing import Any

from skmontage.channels.names import counted
from skmontage.report import prose
from skmontage.report.document import Document
from skmontage.report.page import Page
from skmontage.report.sections import choices
from skmontage.report.wording import SCORES, score
from skmontage.results import CompareResult, SweepResult


def compare_document(result: CompareResult) -> Document:
    experiment, best, designs = result.experiment, result.best, result.designs
    scoring = experiment.data.task.score_name
    size = counted(round(best["n_channels"]), "channel")
    if designs[best["selector"]].counts_reference:
        size = counted(round(best["n_channels"]) + 1, "electrode")
    page = Page(
        "Methods compared",
        f"A method's best held-out {SCORES[scoring].name} is {score(best['score'])}, by "
        f"{best['selector']} with {size}.",
        [],
        [
            choices.size_section(result.scores, scoring),
            choices.methods_section(result.summary, scoring, prose.protocol(experiment)),
            choices.heads_section(designs, experiment.data.cap),
        ],
        definition=prose.definition(experiment),
    )
    findings = _findings(result) | {"definition": experiment.meaning.name}
    findings["montages"] = {name: design.channels for name, design in designs.items()}
    if any(design.counts_reference for design in designs.values()):
        findings["references"] = {name: design.reference for name, design in designs.items()}
    settings = {"methods": ", ".join(designs), **prose.settings(result)}
    return Document("compare", findings, page, result.scores, settings)


def sweep_document(result: SweepResult) -> Document:
    size, scoring = result.recommended_size, result.experiment.data.task.score_name
    goal = f"one random layout in twenty reaches {result.percent:g}% of the score of all channels."
    summary = f"At every smaller size that was tried, fewer than {goal}"
    if size < result.sweep["n_channels"].max():
        summary = f"With {counted(size, 'channel')}, at least {goal}"
    protocol = prose.protocol(result.experiment)
    section = choices.sweep_section(result.sweep, result.summary, size, scoring, protocol)
    definition = f"A layout's {SCORES[scoring].name} is the median of the splits' scores."
    page = Page("How many channels?", summary, [], [section], definition=definition)
    findings = _findings(result) | {"recommended_size": size, "definition": "median of splits"}
    return Document("sweep", findings, page, result.sweep, prose.settings(result))


def _findings(result: CompareResult | SweepResult) -> dict[str, Any]:
    data = result.experiment.data
    return {
        "scoring": data.task.score_name,
        "split_by": result.experiment.split_by,
        "summary": result.summary,
        "left_out": data.study.left_out,
    }
