"""Who was recorded in each file, and in which session, as far as the names tell."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import filterfalse
from pathlib import Path
from typing import NamedTuple

from skmontage.channels.names import listing
from skmontage.io.files.sources import Source
from skmontage.io.files.words import is_word_edge, words_of
from skmontage.messages import Guess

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
_BY_NAME, _BY_FOLDER = Guess("the name"), Guess("the folder's name")


class _Mention(NamedTuple):
    """The words of a path that name a subject or a session."""

    text: str
    above: tuple[str, ...]  # the folders above the first that names the subject
    before: str  # the rest of that folder's or file's name
    after: str
    is_sure: bool

    @property
    def key(self) -> str:
        return _key(self.text)

    @property
    def cohort(self) -> str:
        words = words_of(" ".join([*self.above, self.before, self.after]))
        return "-".join(sorted({word for word in words if re.fullmatch(_COHORT, word)}))


def _key(text: str) -> str:
    """Equal for Subject1, subject_01 and sub-001."""
    words = [word.lstrip("0") or "0" for word in words_of(text)]
    key = re.sub(r"^(subject|subj|sub|sbj|s)(?=\d)", "s", "".join(words))
    return _SAME_PERSON.get(key, key)


def are_cohorts(values: Iterable[str]) -> bool:
    """Whether some values name kinds of people, such as patient and control, and not people."""
    names = set(values)
    rule = re.compile(rf"({_COHORT})( \D+)?|young|old|(fe)?male|yes|no|true|false", re.IGNORECASE)
    cohorts = [name for name in names if len(name) > 1 and rule.fullmatch(name)]
    has_digits = any(map(str.isdigit, "".join(names)))
    return len(names) <= 6 and 3 * len(cohorts) >= len(names) and not has_digits


def with_session(source: Source) -> Source:
    mention = None if source.session else _first_mention([_SESSION], source.name)
    return source.with_facts(_BY_NAME, session=mention.text) if mention else source


def name_subjects(
    sources: Sequence[Source], notes: list[str], only_sure: bool = False
) -> list[Source]:
    """Give each file the subject in its name or its folders', if any names one.

    Names that can be read in two ways are an error. With `only_sure`, S1 is not a subject.
    """
    mentions = [_first_mention(_SURE, source.name) for source in sources]
    if only_sure and not all(mentions):
        return list(sources)
    if not any(mentions):
        root = sources[0].path.absolute().parts[: -sources[0].name.count("/") - 1]
        in_root = _first_mention(_SURE, Path(*root[-3:]).as_posix())
        if in_root:
            return [source.with_facts(_BY_FOLDER, subject=in_root.text) for source in sources]
    are_all_p3 = all(re.search(r"(?i)p3(?!\d)", source.name) for source in sources)
    named, unnamed = [], []
    files_of = defaultdict(list)
    for source, sure in zip(sources, mentions, strict=True):
        mention = sure or _only_likely_mention(source, are_all_p3)
        if mention:
            named.append(mention)
            files_of[mention.key].append((source, mention))
        else:
            unnamed.append(source.name)
    folders = {mention.above for mention in named}
    if len(files_of) == 1 and not named[0].is_sure and len(folders) > 1:
        return list(sources)
    if unnamed:
        if len(files_of) == len(named) <= len(unnamed):
            return list(sources)
        ask = _ask({unnamed[0]: named[0].text})
        raise ValueError(f"Most files name their subject, but not {listing(unnamed, 3)}. {ask}")

    by_cohort = {key: _are_several_people(files, notes) for key, files in files_of.items()}
    subjects = []
    for mention in named:
        _, first = files_of[mention.key][0]
        if by_cohort[mention.key]:
            subjects.append(f"{mention.cohort or mention.above[-1]}/{first.text}")
        else:
            subjects.append(first.text)
    if len(set(subjects)) > 1:
        notes.append(Guess(f"Subjects, from the file names: {listing(sorted(set(subjects)))}."))
    return [
        source.with_facts(_BY_NAME, subject=subject)
        for source, subject in zip(sources, subjects, strict=True)
    ]


def alike_groups(sources: Sequence[Source]) -> list[str] | None:
    """Where no name gives a subject, the one word that tells the files apart may be a person."""
    names = [re.split(r"[\W_]+", source.name.rsplit(".", 1)[0].casefold()) for source in sources]
    labels = [str(source.label) for source in sources]
    names_of = defaultdict(list)
    for label, words in zip(labels, names, strict=True):
        names_of[label].append(set(words))
    shared = set().union(*(set.intersection(*members) for members in names_of.values()))
    groups = []
    for words in names:
        telling = (word for word in words if word not in shared and not _is_occasion(word))
        candidates = {word.lstrip("0") or word for word in telling}
        # Beside a word, a number is more likely a take. The larger groups are the safer.
        candidates = set(filterfalse(str.isdecimal, candidates)) or candidates
        if len(candidates) != 1:
            return None
        groups.append(candidates.pop())
    spread = Counter(label for label, _ in set(zip(labels, groups, strict=True)))
    return groups if len(set(groups)) < len(groups) and min(spread.values()) > 1 else None


def _ask(subjects: dict[str, str]) -> str:
    """Ask for a manifest, with the lines that would give these files these subjects."""
    lines = " and ".join(f"'{name},{subject}'" for name, subject in subjects.items())
    return (
        "Say whose each file is in a manifest, which skmontage inspect --manifest writes for you "
        f"to edit. Under 'file,subject', it has a line for each, such as {lines}."
    )


def _is_occasion(text: str) -> bool:
    return any(re.fullmatch(_OCCASION, word) for word in words_of(text))


def _mentions_of(pattern: str, name: str) -> list[_Mention]:
    parts = name.split("/")
    mentions = []
    for depth, part in enumerate(parts):
        for match in re.finditer(pattern, part, re.IGNORECASE):
            if is_word_edge(part, match.start()):
                keys = [*map(_key, parts[:depth]), _key(match[0])]
                above = tuple(parts[: keys.index(keys[-1])])
                around = part[: match.start()], part[match.end() :]
                mentions.append(_Mention(match[0], above, *around, is_sure=pattern in _SURE))
    return mentions


def _first_mention(patterns: Sequence[str], name: str) -> _Mention | None:
    """The file's own word for it if it has one, at the first place where the path has that."""
    for pattern in patterns:
        mentions = _mentions_of(pattern, name)
        if mentions:
            return next(mention for mention in mentions if mention.key == mentions[-1].key)
    return None


def _only_likely_mention(source: Source, are_all_p3: bool) -> _Mention | None:
    """P3 may be the task, as P300 is."""
    mentions = _mentions_of(_LIKELY, source.name)
    if are_all_p3:
        mentions = [mention for mention in mentions if mention.key != "p3"]
    texts = {mention.key: mention.text for mention in mentions}
    if len(texts) > 1:
        ask = _ask({source.name: mentions[-1].text})
        either = " or ".join(texts.values())
        raise ValueError(f"The subject of {source.name} may be {either}. {ask}")
    return mentions[0] if mentions else None


def _are_several_people(files: Sequence[tuple[Source, _Mention]], notes: list[str]) -> bool:
    """Whether files that give one number are of several people, each numbered within a cohort."""
    sources, mentions = zip(*files, strict=True)
    cohorts = {mention.cohort for mention in mentions}
    in_folders = all(mention.above for mention in mentions)
    are_people = in_folders and re.search(_PEOPLE, " ".join(cohorts))
    if len(cohorts) > 1 and (all(cohorts) or are_people):
        return True
    first, last = sources[0], sources[-1]
    subject = mentions[0].text
    ask = _ask({first.name: f"{subject}-a", last.name: f"{subject}-b"})
    endings = {mention.after for mention in mentions}
    numbered = [ending for ending in endings if re.match(r"[_-]\d+(?![^\W_])", ending)]
    if len(numbered) > 1 and re.fullmatch("sub-[a-z]+", subject, re.IGNORECASE):
        raise ValueError(f"{first.name} and {last.name} may be of one person or of two. {ask}")
    places = [set(mention.above) for mention in mentions]
    for place, mention in zip(places, mentions, strict=True):
        if not mention.is_sure:  # after a person's initials or number, S1 is a session
            place.update(re.split(r"[\W_]+", mention.before))
    differing = set.union(*places) - set.intersection(*places) - {""}
    if all(map(_is_occasion, differing)):
        return False
    # Beside a folder that is only an occasion, such as "test", the other one is too.
    people = set()
    for place in places:
        words = frozenset(filterfalse(_is_occasion, place))
        if any(words) or words == place:
            people.add(words)
    if len({source.label for source in sources}) < len(people):
        raise ValueError(
            f"{subject} comes after {listing(sorted(differing), 4)}, as in {first.name}, and "
            f"may be one person or several. {ask}"
        )
    note = Guess(
        "Files in different places that give one subject's number are taken as one person's. "
        "If they are not, give a manifest."
    )
    if note not in notes:
        notes.append(note)
    return False
