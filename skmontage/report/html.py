"""A report as one HTML file that loads nothing and runs nothing."""

import base64
import io
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from skmontage.report.page import Block, Bullets, Fact, Interval, Page, Picture, Table, Tags
from skmontage.report.wording import score, span

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def as_html(page: Page) -> str:
    """The page, with its style and pictures inside. All text is escaped."""
    style = files("skmontage.report").joinpath("style.css").read_text(encoding="utf-8")
    sections = (
        _nest("section", [_text("h2", section.title), *map(_block, section.blocks)])
        for section in page.sections
    )
    header = [_text("h1", page.title), *_paragraphs(page, "verdict", "summary"), *_cautions(page)]
    facts = _nest("dl", map(_fact, page.facts), "facts") if page.facts else ""
    header += [facts, *_paragraphs(page, "definition")]
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
{_text("title", page.title)}
<style>
{style}</style>
</head>
{_nest("body", [_nest("header", header), _nest("main", sections)])}
</html>
"""


def as_fragment(page: Page) -> str:
    """The gist and the first picture, in a notebook's own style."""
    pictures = [block for block in page.sections[0].blocks if isinstance(block, Picture)]
    parts = [*_paragraphs(page, "verdict", "summary"), _table(Table([], page.facts))]
    parts += [*_paragraphs(page, "definition"), *map(_picture, pictures)]
    return _nest("div", [*parts, *_cautions(page)])


def _paragraphs(page: Page, *parts: str) -> list[str]:
    """Those of a page's own texts that it has, each styled by its name."""
    return [_text("p", getattr(page, part), part) for part in parts if getattr(page, part)]


def _cautions(page: Page) -> list[str]:
    return [_text("p", caution, "caution") for caution in page.cautions]


def _text(tag: str, text: str, kind: str = "") -> str:
    return _nest(tag, [escape(text)], kind)


def _nest(tag: str, markup: Iterable[str], kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>" + "\n".join(markup) + f"</{tag}>"


def _fact(fact: Fact) -> str:
    parts = _text("dt", fact.label), _text("dd", fact.value, "value"), _text("dd", fact.detail)
    return _nest("div", parts)


def _block(block: Block) -> str:
    match block:
        case Table():
            return _table(block)
        case Picture():
            return _picture(block)
        case Bullets():
            return _nest("ul", (_text("li", item) for item in block.items))
        case Tags():
            tags = ([_text("b", name), _text("small", why)] for name, why in block.remarks.items())
            return _nest("ul", (_nest("li", tag) for tag in tags), "tags")
    return _text("p", block)


def _table(table: Table) -> str:
    head = _nest("thead", [_nest("tr", (_text("th", heading) for heading in table.headings))])
    rows = (
        _nest("tr", map(_cell, row), "marked" if place == table.marked else "")
        for place, row in enumerate(table.rows)
    )
    parts = [head if table.headings else "", _nest("tbody", rows)]
    return _nest("div", [_nest("table", parts, "" if table.headings else "pairs")], "wide")


def _cell(cell: str | Interval) -> str:
    if isinstance(cell, str):
        return _text("td", cell)
    if not 0 <= cell.score <= 1:  # off the scale
        return _nest("td", [_text("b", score(cell.score)), _text("small", span(cell))], "interval")
    marks = [f'<i class="dot" style="left:{cell.score:.1%}"></i>']
    if span(cell):
        low, high = max(cell.low, 0), min(cell.high, 1)
        marks.insert(0, f'<i style="left:{low:.1%};width:{high - low:.1%}"></i>')
    parts = _text("b", score(cell.score)), _nest("span", marks, "scale"), _text("small", span(cell))
    return _nest("td", parts, "interval")


def _picture(picture: Picture) -> str:
    import matplotlib.pyplot as plt

    with plt.ioff():  # no window is wanted
        figure, svg = picture.draw(), io.BytesIO()
    try:
        with plt.rc_context({"svg.hashsalt": "skmontage"}):  # the same file on every run
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    finally:
        plt.close(figure)
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    image = f'<img src="{source}" alt="{escape(picture.caption)}">'
    return _nest("figure", [image, _text("figcaption", picture.caption)])
