"""Set some people aside, to test a montage that was designed without them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skmontage.channels.names import listing
from skmontage.checks import draw_seed
from skmontage.evaluation.data.timeline import distinct_rows
from skmontage.messages import OptionError
from skmontage.study import Study, take_rows

FEWEST_PEOPLE = 6  # four to design with, and two to give the test an interval
_SEALED_SHARE = 0.3


def seal_people(study: Study, seal: Sequence[Any]) -> tuple[Study, Study]:
    """Part a study into the people to work with, and the people to test on afterwards.

    Parameters
    ----------
    study : Study
        It must have `groups`.
    seal : sequence
        Who to test on, as `groups` names them.

    Returns
    -------
    working, sealed : Study
        For an evaluation's `X` and `test`.

    Examples
    --------
    >>> from skmontage.datasets import make_erp_study
    >>> from skmontage.evaluation import seal_people
    >>> working, sealed = seal_people(make_erp_study(random_state=0), [1, 4])
    >>> len(working.X), len(sealed.X)
    (800, 400)
    """
    people = people_of(study)
    wanted = [seal] if isinstance(seal, str) else list(map(str, seal))
    unknown = [name for name in wanted if name not in people]
    if unknown:
        known = f"Its people are {listing(people)}." if people else "It does not say who is who."
        raise OptionError(f"`seal` names {listing(unknown)}, who is not in the study. {known}")
    if not 0 < len(set(wanted)) < len(people):
        raise OptionError("`seal` must name some of the study's people, and leave some.")
    is_sealed = np.isin(np.asarray(study.groups).astype(str), wanted)
    return take_rows(study, ~is_sealed), take_rows(study, is_sealed)


def people_of(study: Study) -> list[str]:
    """Their names as text, sorted. Files are not people: one person may have several."""
    if study.groups is None or study.grouped_by == "file":
        return []
    return np.unique(study.groups).astype(str).tolist()


def draw_sealed(study: Study, random_state: Any) -> list[str]:
    """Three in ten of the people, by lot; or nobody, if they are too few.

    The lot knows only their names. But where a person has one label, as patients and controls
    have, it draws evenly from the labels: a test needs them all.
    """
    people = people_of(study)
    if len(people) < FEWEST_PEOPLE:
        return []
    order = np.random.default_rng(draw_seed(random_state)).permutation(people)
    if study.y is not None:
        labels = pd.Series(distinct_rows(np.asarray(study.y)))
        by_person = labels.groupby(np.asarray(study.groups).astype(str))
        if (by_person.nunique() == 1).mean() > 0.5:
            order = order[np.argsort(by_person.min()[order].to_numpy(), kind="stable")]
    n_sealed = round(_SEALED_SHARE * len(people))
    drawn = order[((np.arange(n_sealed) + 0.5) * len(people) / n_sealed).astype(int)]
    return [name for name in people if name in drawn]
