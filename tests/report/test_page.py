import base64
import math
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pandas as pd

from skmontage.report.html import as_html
from skmontage.report.page import Bullets, Fact, Interval, Page, Picture, Section, Table, Tags
from skmontage.report.sections.montage import robustness_section
from skmontage.report.text import as_text
from skmontage.viz import plot_montage


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(as_html(page))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def page_of(text):
    table = Table([text, text], [[text, Interval(0.5, 0.4, 0.6)]], marked=0)
    picture = Picture(lambda: plot_montage(["Cz"]), text)
    blocks = [text, table, picture, Tags({text: text}), Bullets([text])]
    return Page(text, text, [Fact(text, text, text)], [Section(text, blocks, True)], [text])


def test_text_never_becomes_markup():
    odd = "\"'></td><script>1</script> &amp; \N{GREEK SMALL LETTER BETA}"
    plain, hostile = Parsed(page_of("plain")), Parsed(page_of(odd))
    assert [(tag, list(attrs)) for tag, attrs in hostile.tags] == [
        (tag, list(attrs)) for tag, attrs in plain.tags
    ]
    assert hostile.texts.count(odd) == plain.texts.count("plain") == 16
    assert dict(hostile.tags)["img"]["alt"] == odd


def test_the_page_holds_all_it_needs_and_leaves_no_figure_open():
    open_before = plt.get_fignums()
    parsed = Parsed(page_of("plain"))
    (source,) = [attrs[key] for _, attrs in parsed.tags for key in ("src", "href") if key in attrs]
    svg = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert not any("url(" in text or "@import" in text for text in parsed.texts)
    assert plt.get_fignums() == open_before
    assert as_html(page_of("plain")) == as_html(page_of("plain"))


def test_text_is_aligned_and_holds_no_control_characters():
    rows = [["a\x1b[2J", Interval(0.5, math.nan, math.nan)], ["b", Interval(0.5, 0.4, 0.6)]]
    sections = [
        Section("", [Table(["Name", "AUC"], rows, 1)], True),
        Section("", [Table([], rows)]),
    ]
    assert as_text(Page("", "Keep\x07it", [], sections)).splitlines() == [
        "Keep it",
        "",
        "  Name   AUC",
        "  a [2J  0.500",
        "* b      0.500 (0.400 to 0.600)",
    ]


def test_a_fault_and_its_retraining_share_a_row():
    summary = pd.DataFrame(
        [
            ("none", 0.0, False, 0.9, 0.9),
            ("drop", 1.0, False, 0.7, 0.6),
            ("drop", 1.0, True, 0.8, 0.7),
        ],
        columns=["fault", "level", "refit", "score", "worst_score"],
    )
    _, (fault, typical, *others) = robustness_section(summary, "roc_auc").blocks[1].rows
    assert (fault, typical.score, others) == ("1 electrode lost", 0.7, ["0.600", "0.800"])
