"""Decide whether a checkpoint's scores belong to this search.

Equal digests settle it, but for two cases: a name that the user gave may have outlived an edit,
and format 1 saw too little of an estimator or scorer to tell all apart. In both, some of the
saved scores are computed again, and must come out the same.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np

from skmontage.execution.checkpoint import Checkpoint
from skmontage.execution.fingerprint import digest
from skmontage.execution.identity import NAME, Identity
from skmontage.execution.jobs import Engine, Job
from skmontage.messages import OptionError, warn

_N_RECHECKED = 8
_OLD_SPLITS = (
    ". If the call is the same, its scores are from folds that divided trials or overlapping "
    "windows, and were too high; start again with a new file"
)
_HOW_TO_NAME = (
    f' Set {NAME} = "my-name-1" on your function or scorer, or in the body of your class, and '
    "change that name whenever the scores would change."
)


@contextmanager
def resuming(
    path: str | os.PathLike[str],
    engine: Engine,
    settings: Mapping[str, str],
    formerly: Mapping[str, str],
    judges: Mapping[str, Any],
    in_format_1: Mapping[str, Any],
) -> Iterator[Checkpoint]:
    """The checkpoint of this search. That of another is refused, and left as it was.

    `settings` has digests, and `formerly` others that are as good. `judges` has the estimator and
    the scoring themselves, and `in_format_1` the same two as that format took them.
    """
    identities = {part: Identity(judge) for part, judge in judges.items()}
    digests = {part: identity.digest for part, identity in identities.items()}
    with closing(Checkpoint(path, {**settings, **digests})) as checkpoint:
        if checkpoint.is_new:
            why = _unknown(identities)
            if why:
                text = f"This search will not resume from its `checkpoint` without a name: {why}."
                warn(text, stacklevel=2, python=_HOW_TO_NAME)
        else:
            saved = checkpoint.fingerprint
            differing = [
                part
                for part, current in settings.items()
                if saved.get(part) not in (current, formerly.get(part, current))
            ]
            for part, identity in identities.items():
                if not _matches(checkpoint, part, identity, judges[part], in_format_1[part]):
                    differing.append(part)
            if differing == ["the splits"] and checkpoint.version == 1:
                raise _foreign(checkpoint, f"its fingerprint differs in the splits{_OLD_SPLITS}")
            if differing:
                raise _foreign(checkpoint, f"its fingerprint differs in {', '.join(differing)}")
        try:
            if not checkpoint.is_new:
                _recheck(checkpoint, engine, identities, callable(judges["scoring"]))
            yield checkpoint
        finally:
            for part, judge in judges.items():
                Identity(judge).descends_from(identities[part])


def _matches(checkpoint: Checkpoint, part: str, identity: Identity, judge: Any, old: Any) -> bool:
    if checkpoint.version == 1:
        try:
            return checkpoint.fingerprint.get(part) == digest(old)
        except (RecursionError, TypeError, ValueError):  # so format 1 cannot have stored it
            return False
    saved = checkpoint.fingerprint.get(part)
    if identity.digest == saved:
        return True
    # A name may come late, once the first attempt to resume has asked for one.
    return identity.is_named and Identity(judge, by_name=False).digest == saved


def _recheck(
    checkpoint: Checkpoint, engine: Engine, identities: Mapping[str, Identity], has_scorer: bool
) -> None:
    """Refuse the file if there is still doubt, or else record what settled it."""
    unsure = f"The checkpoint {checkpoint.path} may hold the scores of another search: "
    why = _unknown(identities)
    if checkpoint.version > 1 and why:
        raise OptionError(f"{unsure}{why}. The file is unchanged.", _HOW_TO_NAME)
    is_named = any(identity.is_named for identity in identities.values())
    is_plain = all(identity.is_plain for identity in identities.values())
    if not is_named and (checkpoint.version > 1 or (is_plain and not has_scorer)):
        return

    jobs = checkpoint.sample(_N_RECHECKED)
    fresh = _scores(engine, jobs)
    if not np.allclose(fresh, [checkpoint.read(job)[0, 0] for job in jobs], rtol=1e-6, atol=0):
        if np.array_equal(fresh, _scores(engine, jobs)):
            raise _foreign(checkpoint, "this `estimator` and `scoring` give other scores")
        if not (is_named or is_plain):
            raise OptionError(
                f"{unsure}its format does not identify your code, and fits that differ each time "
                "cannot be checked. The file is unchanged. If it is this search's, give a name.",
                _HOW_TO_NAME,
            )
    digests = {part: identity.digest for part, identity in identities.items()}
    # Today's format would refuse what is unknown, the next time.
    if not why and not digests.items() <= checkpoint.fingerprint.items():
        with suppress(OSError):  # a finished search may be read from a read-only file
            checkpoint.record(digests)


def _scores(engine: Engine, jobs: list[Job]) -> list[float]:
    return [engine.score(*job)[0, 0] for job in jobs]


def _unknown(identities: Mapping[str, Identity]) -> str:
    return "; ".join(
        f"`{part}` depends on {identity.unknown[0]}, which cannot be identified"
        for part, identity in identities.items()
        if identity.unknown
    )


def _foreign(checkpoint: Checkpoint, symptom: str) -> OptionError:
    return OptionError(
        f"The checkpoint {checkpoint.path} belongs to another search: {symptom}. The file is "
        "unchanged. Repeat the original call, with the same seed for any shuffling, or choose "
        "another path."
    )
