"""The words and numbers in a file's name, and labelling files by them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import chain, compress, pairwise

from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.labels import Labels
from skmontage.messages import Guess, OptionError

# What makes a word mean something else. Capitals before lower case may be initials, as in NO_rest.
_NEGATION = re.compile(
    r"(?<![a-z])(?!NO[ _-][^A-Z])(?i:non|not|no|inter)[ _-]?|(?i:ab[ _-]?(?=normal))"
)
_AROUND_SEIZURE = re.compile(r"(pre|post|peri)[ _-]?(?=ictal|seizure)", re.IGNORECASE)
_DECIMAL = re.compile(r"(?<!\d)0[.,](?=\d)")  # 0.5mg is not 5mg
_WORD = re.compile(r"[^\W\d_]+\d*")
_FREE = re.compile(r"[ _-]?free(?![a-z])", re.IGNORECASE)


def is_word_edge(text: str, place: int) -> bool:
    """Whether a word or a number starts or ends here.

    Examples
    --------
    >>> [place for place in range(13) if is_word_edge("S01_eyesOpen", place)]
    [0, 1, 3, 4, 8, 12]
    """
    if not 0 < place < len(text):
        return True
    before, after = text[place - 1], text[place]
    if before.isdigit() and after.isdigit():
        return False
    if before.islower():
        return not after.islower()
    if before.isupper() and after.isupper():
        return text[place + 1 : place + 2].islower()
    return not (before.isupper() and after.islower())


def words_of(text: str) -> list[str]:
    """The words and numbers, in lower case."""
    edges = [place for place in range(len(text) + 1) if is_word_edge(text, place)]
    parts = (text[start:stop] for start, stop in pairwise(edges))
    return [part.casefold() for part in parts if part.isalnum()]


def telling_words(names: Sequence[str]) -> list[str]:
    """Two words that could be classes: each is in many of the names, and no name has both.

    Examples
    --------
    >>> telling_words(["S1_open.edf", "S1_shut.edf", "S2_open.edf", "S2_shut.edf", "S3_open.edf"])
    ['open', 'shut']
    """
    split = [list(dict.fromkeys(_WORD.findall(name.rsplit(".", 1)[0]))) for name in names]
    counts = Counter(word for words in split for word in reversed(words))
    common = [word for word, count in counts.most_common() if count < len(names)]
    if not common:
        return []
    beside = {word for words in split if common[0] in words for word in words}
    rivals = [word for word in common if word not in beside]
    return [common[0], rivals[0]] if rivals else []


def label_by_name(sources: Sequence[Source], patterns: Labels, notes: list[str]) -> list[Source]:
    """Label each file by the pattern in its name or its folders', and pass over the others."""
    names = [unicodedata.normalize("NFC", source.name) for source in sources]
    places = _places(list(map(str, patterns)), names, notes)
    classes = dict(zip(places, patterns.values(), strict=True))
    labelled, skipped = [], []
    for row, source in enumerate(sources):
        matches = [(span, text) for text in places for span in places[text][row]]
        levels: dict[int, list[str]] = {}
        for span, text in matches:
            if not any(_within(span, outer) for outer, _ in matches):
                levels.setdefault(names[row].count("/", 0, span.start), []).append(text)
        # A folder such as open_closed says nothing of the files in it.
        telling = [texts for texts in levels.values() if len(set(map(classes.get, texts))) == 1]
        matched = list(dict.fromkeys(chain.from_iterable(telling or levels.values())))
        if len({classes[text] for text in matched}) > 1:
            raise OptionError(
                f"`file_labels`: {source.name} matches {' and '.join(map(repr, matched))}. "
                "Use longer patterns, or a manifest. Under 'file,label', it has a line for each "
                f"file, such as '{source.name},{classes[matched[0]]}'."
            )
        if matched:
            pattern = matched[0]
            labelled.append(source.with_facts(f"{pattern!r} in the name", label=classes[pattern]))
        else:
            skipped.append(source.name)
    if skipped:
        notes.append(f"Skipped, since no pattern labels them: {listing(skipped)}.")
    return labelled


def _within(span: range, outer: range) -> bool:
    """As "ictal" lies within "inter_ictal", which then counts alone."""
    return bool(span) and span != outer and outer.start <= span.start and span.stop <= outer.stop


def _places(
    patterns: Sequence[str], names: Sequence[str], notes: list[str]
) -> dict[str, list[list[range]]]:
    """Where each pattern stands in each name: as whole words, if it ever does."""
    places = {text: [list(_whole_matches(text, name)) for name in names] for text in patterns}
    absent = [text for text in patterns if not any(places[text])]
    parts = {text: [list(_partial_matches(text, name)) for name in names] for text in patterns}
    leads = {text: {lead for lead, _ in chain.from_iterable(parts[text])} for text in absent}
    for text in set(patterns) - set(absent):  # "eyesopen" is another spelling of "eyes_open"
        spelled = {
            "".join(words_of(name[: span.stop])[-2:])
            for name, spans in zip(names, places[text], strict=True)
            for span in spans
        }
        for name, spans, inner in zip(names, places[text], parts[text], strict=True):
            spans += [
                span
                for lead, span in inner
                if lead and lead + text.casefold() in spelled and is_word_edge(name, span.stop)
            ]
    for text in absent:
        # "rest" may begin "resting"; "open" may end "eyesopen" if "closed" follows "eyes" too.
        allowed = {""}.union(*(leads[rival] for rival in absent if rival != text))
        places[text] = [[span for lead, span in inner if lead in allowed] for inner in parts[text]]
        if not any(places[text]):
            raise OptionError(
                f"`file_labels`: no file name holds {text!r} as a whole word or number. The files "
                f"are {listing(names)}. To match a part of a word, write '*{text}*'."
            )
        example = next(compress(names, places[text]))
        notes.append(Guess(f"{text!r} was matched as a part of a word, as in {example}."))
    return places


def _occurrences(pattern: str, name: str) -> Iterator[range]:
    pattern = unicodedata.normalize("NFC", pattern)
    rule = re.sub(r"\d+", r"0*\g<0>", re.escape(pattern))
    prefixes = (_NEGATION, _AROUND_SEIZURE, _DECIMAL)
    denied = {match.end() for prefix in prefixes for match in prefix.finditer(name)}
    for match in re.finditer(f"(?=({rule}))", name, re.IGNORECASE):
        if match.start() not in denied and not _FREE.match(name, match.end(1)):
            yield range(*match.span(1))


def _whole_matches(pattern: str, name: str) -> Iterator[range]:
    if re.search(r"[*?[]", pattern):
        start = 0
        for part in [name] if "/" in pattern else name.split("/"):
            if fnmatchcase(part.casefold(), f"*{pattern.casefold()}*"):
                yield range(start, start)
            start += len(part) + 1
        return
    for span in _occurrences(pattern, name):
        if is_word_edge(name, span.start) and is_word_edge(name, span.stop):
            yield span


def _partial_matches(pattern: str, name: str) -> Iterator[tuple[str, range]]:
    """Each place inside a word, and the letters that lead up to it. Numbers are never split."""
    for span in _occurrences(pattern, name):
        inner = [edge for edge in (span.start, span.stop) if not is_word_edge(name, edge)]
        if not any(name[edge].isdigit() for edge in inner):
            start = max(edge for edge in range(span.start + 1) if is_word_edge(name, edge))
            yield name[start : span.start].casefold(), span
