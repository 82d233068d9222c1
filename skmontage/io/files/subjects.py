"""Who was recorded in each file, and in which session, as far as the names tell."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.files.words import is_word_edge, words_of

_PEOPLE = "patients|controls|healthy"
_COHORT = (
    rf"{_PEOPLE}|patient|control|case|cases|ctrl|ctl|con|hc|hs|h|td|pd|ad|ftd|mci|mdd|adhd|asd|als|"
    r"sz|scz|schizophrenia|depressed|depression|epilepsy|stroke|alcoholic"
)
_OCCASION = (
    r"ses|sess|session|day|visit|night|week|run|block|trial|part|phase|pre|post|before|after|rest|"
    r"resting|task|baseline|eyes|open|closed|eo|ec|left|right|train|training|test|eval|condition"
)
# Forms that can only be a person's, most telling first.
_SURE = (
    rf"sub-({_COHORT})[_-]\d+",
    r"sub-[a-z0-9]+",  # BIDS
    r"^S\d+(?=R\d)",  # PhysioNet's motor imagery set
    r"^(chb|PN)\d+",  # CHB-MIT and Siena
    r"^S[CT][47]\d\d(?=\d[EFGJ])",  # Sleep-EDF, where the next digit is the night
    r"^(A0\d(?=[TE]\.)|B0\d(?=0\d[TE]\.))",  # BCI Competition IV, 2a and 2b
    r"^([a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})",  # Temple University Hospital
    r"(subject|subj|sub|sbj|patient|participant|volunteer|proband|user|vp|pp)[ _#-]?\d+",
)
_LIKELY = rf"(?!p300)(s|p|pt|id|{_COHORT})[_-]?\d+"
_SESSION = r"ses-[a-z0-9]+|(session|sess|ses|day|visit|night)[ _-]?\d+"
_SAME_PERSON = {"chb21": "chb1"}  # PhysioNet's notes say so
_ASK = "Give a manifest of file and subject. skmontage inspect --manifest writes one to edit."


class _Found(NamedTuple):
    text: str
    above: tuple[str, ...]  # the folders above the first that names the subject
    before: str  # the rest of that folder's or file's name
    after: str
    is_sure: bool

    @property
    def key(self) -> str:
        """Equal for Subject1, subject_01 and sub-001."""
        words = [word.lstrip("0") or "0" for word in words_of(self.text)]
        key = re.sub(r"^(subject|subj|sub|sbj|s)(?=\d)", "s", "".join(words))
        return _SAME_PERSON.get(key, key)

    @property
    def cohort(self) -> str:
        words = words_of(" ".join([*self.above, self.before, self.after]))
        return "-".join(sorted({word for word in words if re.fullmatch(_COHORT, word)}))


def are_cohorts(values: Iterable[str]) -> bool:
    """Whether some values name kinds of people, such as patient and control, and not people."""
    distinct = set(values)
    rule = re.compile(rf"({_COHORT})( \D+)?|young|old|(fe)?male|yes|no|true|false", re.IGNORECASE)
    named = [value for value in distinct if len(value) > 1 and rule.fullmatch(value)]
    return (
        len(distinct) <= 6
        and 3 * len(named) >= len(distinct)
        and not any(char.isdigit() for value in distinct for char in value)
    )


def with_session(source: Source) -> Source:
    found = None if source.session else _find([_SESSION], source.name)
    return source.given("the name", session=found.text) if found else source


def name_subjects(
    sources: Sequence[Source], notes: list[str], only_sure: bool = False
) -> list[Source]:
    """Give each file the subject in its name or its folders', if any names one.

    Names that can be read in two ways are an error. With `only_sure`, S1 is not a subject.
    """
    found = [_find(_SURE, source.name) for source in sources]
    if only_sure and not all(found):
        return list(sources)
    if not any(found):
        around = Path(*sources[0].path.absolute().parts[: -sources[0].name.count("/") - 1][-3:])
        if only := _find(_SURE, around.as_posix()):
            return [source.given("the folder's name", subject=only.text) for source in sources]
    are_all_p3 = all(re.search(r"(?i)p3(?!\d)", source.name) for source in sources)
    found = [
        own or _only_likely(source, are_all_p3) for own, source in zip(found, sources, strict=True)
    ]
    known = [own for own in found if own]
    if (
        len({own.key for own in known}) == 1
        and not known[0].is_sure
        and len({own.above for own in known}) > 1
    ):
        return list(sources)
    if len(known) < len(found):
        if len({own.key for own in known}) == len(known) and 2 * len(known) <= len(found):
            return list(sources)
        unknown = [source.name for source, own in zip(sources, found, strict=True) if not own]
        raise ValueError(f"Most files name their subject, but not {listing(unknown, 3)}. {_ASK}")

    files = defaultdict(list)
    for source, own in zip(sources, known, strict=True):
        files[own.key].append((source, own))
    spelled = {key: own[0][1].text for key, own in files.items()}
    by_cohort = {key: _are_several(own, notes) for key, own in files.items()}
    subjects = [
        f"{own.cohort or own.above[-1]}/{spelled[own.key]}"
        if by_cohort[own.key]
        else spelled[own.key]
        for own in known
    ]
    if len(set(subjects)) > 1:
        notes.append(f"Subjects, from the file names: {listing(sorted(set(subjects)))}.")
    return [
        source.given("the name", subject=subject)
        for source, subject in zip(sources, subjects, strict=True)
    ]


def alike_groups(sources: Sequence[Source]) -> list[str] | None:
    """Where no name gives a subject, the one word that tells the files apart may be a person."""
    names = [re.split(r"[\W_]+", source.name.rsplit(".", 1)[0].casefold()) for source in sources]
    labels = [str(source.label) for source in sources]
    known = set(names[0]).intersection(*names)
    known.update(*(_shared(names, labels, label) for label in set(labels)))
    rests = [
        {word.lstrip("0") or word for word in own if word not in known and not _is_occasion(word)}
        for own in names
    ]
    if any(len(own) != 1 for own in rests):
        return None
    groups = [own.pop() for own in rests]
    spread = Counter(label for label, _ in set(zip(labels, groups, strict=True)))
    return groups if len(set(groups)) < len(groups) and min(spread.values()) > 1 else None


def _is_occasion(text: str) -> bool:
    return any(re.fullmatch(_OCCASION, word) for word in words_of(text))


def _shared(names: Sequence[list[str]], labels: Sequence[str], label: str) -> set[str]:
    own = [set(name) for name, other in zip(names, labels, strict=True) if other == label]
    return set.intersection(*own)


def _matches(pattern: str, name: str) -> list[_Found]:
    parts, found = name.split("/"), []
    for depth, part in enumerate(parts):
        for match in re.finditer(pattern, part, re.IGNORECASE):
            if is_word_edge(part, match.start()):
                above = tuple(takewhile(match[0].__ne__, parts[:depth]))
                around = part[: match.start()], part[match.end() :]
                found.append(_Found(match[0], above, *around, is_sure=pattern in _SURE))
    return found


def _find(patterns: Sequence[str], name: str) -> _Found | None:
    """The file's own word for it if it has one, at the first place where the path has that."""
    for pattern in patterns:
        if matches := _matches(pattern, name):
            return next(own for own in matches if own.key == matches[-1].key)
    return None


def _only_likely(source: Source, are_all_p3: bool) -> _Found | None:
    """P3 may be the task, as P300 is."""
    matches = [
        own for own in _matches(_LIKELY, source.name) if not (are_all_p3 and own.key == "p3")
    ]
    if len(texts := {own.key: own.text for own in matches}) > 1:
        raise ValueError(
            f"The subject of {source.name} may be {' or '.join(texts.values())}. {_ASK}"
        )
    return matches[0] if matches else None


def _are_several(files: Sequence[tuple[Source, _Found]], notes: list[str]) -> bool:
    """Whether files that give one number are of several people, each numbered within a cohort."""
    cohorts = {own.cohort for _, own in files}
    in_folders = all(own.above for _, own in files) and re.search(_PEOPLE, " ".join(cohorts))
    if len(cohorts) > 1 and (all(cohorts) or in_folders):
        return True
    (first, found), (last, _) = files[0], files[-1]
    counted = {own.after for _, own in files if re.match(r"[_-]\d+(?![^\W_])", own.after)}
    if len(counted) > 1 and re.fullmatch("sub-[a-z]+", found.text, re.IGNORECASE):
        raise ValueError(f"{first.name} and {last.name} may be of one person or of two. {_ASK}")
    # After a person's initials or number, S1 is a session.
    places = [
        {*own.above, *(() if own.is_sure else re.split(r"[\W_]+", own.before))} for _, own in files
    ]
    differing = set.union(*places) - set.intersection(*places) - {""}
    if all(map(_is_occasion, differing)):
        return False
    labels = [source.label for source, _ in files]
    if len(set(labels)) < len(
        {frozenset(own for own in place if not _is_occasion(own)) for place in places}
    ):
        raise ValueError(
            f"{found.text} comes after {listing(sorted(differing), 4)}, as in {first.name}, and "
            f"may be one person or several. {_ASK}"
        )
    note = (
        "Files of different classes that give one subject's number are taken as one person's. "
        "If they are not, give a manifest."
    )
    notes += [note] * (note not in notes)
    return False
