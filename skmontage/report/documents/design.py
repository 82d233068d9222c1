"""The report on a montage that was designed by hand, and the words that keep it honest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from skmontage.channels.names import counted, listing
from skmontage.evaluation.designing.sealing import FEWEST_PEOPLE, people_of
from skmontage.report.document import Document
from skmontage.report.page import Block, Cell, Fact, Interval, Page, Section, Table
from skmontage.report.wording import SCORES, score, span
from skmontage.study import Study

_OPTIMISTIC = (
    "These scores are optimistic: they are of the working people, and the montage was chosen by "
    "looking at them."
)
_TESTED = "These scores are of the sealed people."


def sealing(working: Study, sealed: Study | None, names: Sequence[str]) -> str:
    """Who is sealed, or why nobody is."""
    n_people, unit = len(people_of(working)), working.grouped_by or "group"
    if names:
        everyone = counted(n_people + len(names), unit)
        return f"So {len(names)} of the {everyone} are sealed ({listing(names)})."
    if sealed is not None:
        return "So the separate study is sealed."
    if not n_people:
        return "Nobody is sealed, since the study does not say who each recording is from."
    if n_people < FEWEST_PEOPLE:
        return (
            f"There are too few people to seal any: it takes {FEWEST_PEOPLE}, and the study has "
            f"{counted(n_people, unit)}."
        )
    return "Nobody is sealed, as you asked."


def times_tested(is_sealed: bool, n_tests: int) -> str:
    if not is_sealed:
        return "Nobody was sealed, so the montage has been tested 0 times on new people."
    text = f"The sealed people have been tested {counted(n_tests, 'time')}."
    if n_tests < 2:
        return text
    return f"{text} Only the first test is free of bias: the best of several is optimistic too."


def scores_in_words(
    scoring: str, working: Interval, tested: Mapping[str, Interval] | None
) -> list[str]:
    name = SCORES[scoring].name
    first = f"Working {name}, which is optimistic: {_with_interval(working)}."
    if tested is None:
        return [first, "This montage has not been tested on sealed people."]
    scores = "; ".join(f"{decoder} {_with_interval(each)}" for decoder, each in tested.items())
    return [first, f"On the sealed people: {scores}."]


def design_document(
    document: Document,
    is_sealed: bool,
    is_tested: bool,
    tests: Sequence[tuple[str, Mapping[str, Interval]]],
) -> Document:
    """From the `document` of its assessment, which is on the sealed people if it `is_tested`.

    `tests` has each tested montage, in words, and what it scored.
    """
    page = document.page
    facts = [*page.facts, Fact("Tests on sealed people", str(len(tests)), "of any montage")]
    verdict = f"{_TESTED if is_tested else _OPTIMISTIC} {page.verdict}"
    count = times_tested(is_sealed, len(tests))
    rows: list[list[Cell]] = [
        [str(number), montage, decoder, interval]
        for number, (montage, scores) in enumerate(tests, start=1)
        for decoder, interval in scores.items()
    ]
    table = [Table(["Test", "Montage", "Decoder", "Score"], rows)] if rows else []
    first, *others = page.sections
    sections = [first, Section("Tests on the sealed people", [count, *table]), *others]
    cautions = [count, *page.cautions]
    page = replace(page, facts=facts, verdict=verdict, sections=sections, cautions=cautions)
    if not is_tested:
        page = _as_optimistic(page)
    return replace(document, page=page, settings={**document.settings, "method": "by hand"})


def _as_optimistic(page: Page) -> Page:
    """No score is headed "Held-out", since the montage was chosen by these same people."""

    def renamed(label: str) -> str:
        return label.replace("Held-out", "Optimistic").replace("held-out ", "")

    def rename(block: Block) -> Block:
        if isinstance(block, Table):
            return replace(block, headings=list(map(renamed, block.headings)))
        return block

    facts = [Fact(renamed(label), value, renamed(detail)) for label, value, detail in page.facts]
    sections = [replace(each, blocks=list(map(rename, each.blocks))) for each in page.sections]
    return replace(page, facts=facts, sections=sections)


def _with_interval(interval: Interval) -> str:
    return f"{score(interval.score)} (95%: {span(interval) or 'no interval'})"
