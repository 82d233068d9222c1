"""The flags that say how montages are judged: the classifier, the score and the splits."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmontage import Study
from skmontage.cli.arguments import UsageError, given, number, refuse, shows_bars, whole
from skmontage.evaluation import PatientSplit
from skmontage.evaluation.models.named import CLASSIFIERS
from skmontage.evaluation.options import CALIBRATIONS
from skmontage.io.files.headings import SUBJECT
from skmontage.io.labels import one_case
from skmontage.metrics import partial_pr_scorer
from skmontage.report.wording import SCORES
from skmontage.tables import read_table


def add_scoring_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("scoring").add_argument
    add(
        "--classifier",
        choices=CLASSIFIERS,
        help="default: lda, with shrinkage; for numbers, ridge; blend is slower, and often better",
    )
    add(
        "--scoring",
        type=lambda name: name.replace("-", "_"),
        choices=SCORES,
        help="default: roc_auc, or r2 for numbers, which also says that whole ones are no "
        "classes; partial_pr_auc suits rare events; reconstruction needs no labels",
    )
    add("--min-recall", type=number, metavar="R", help="where partial_pr_auc starts (default: 0.7)")
    add("--positive", metavar="CLASS", help="the class to detect (default: the rarer of two)")
    add(
        "--cv",
        choices=["folds", "patient"],
        default="folds",
        help="folds that keep subjects whole (default), or repeated random splits by patient with "
        "balanced training rows",
    )
    add(
        "--calibration",
        choices=CALIBRATIONS,
        default="none",
        help="what the decoder knows of a new person: nothing (default), their unlabelled data, or "
        "their labels in other sessions",
    )
    add(
        "--test",
        type=Path,
        nargs="+",
        metavar="DATA",
        help="choose and train on all of the study, and test on this one, which is read alike",
    )
    add("--n-splits", type=whole(2), metavar="N", help="default: 5 folds, or 20 by patient")
    add("--test-size", type=number, metavar="SHARE", help="of patients to test on (default: 0.25)")
    add("--stratify", type=Path, metavar="FILE", help="a table of subject, and focus or the like")
    add("--n-random", type=whole(1), metavar="N", help="random montages a split (default: 20)")
    add("--seed", type=whole(0), default=0, metavar="N", help="of all that is random (default: 0)")
    add("--n-jobs", type=int, metavar="N", help="cores to use; -1 is all (default: 1)")


def check_scoring_arguments(args: Namespace) -> None:
    if args.cv != "patient":
        refuse(args, ["test_size", "stratify"], "{flag} is for --cv patient.")
    if args.test and (args.cv == "patient" or args.n_splits):
        raise UsageError("--test takes the place of the splits. Leave out --cv and --n-splits.")
    if args.min_recall is not None and args.scoring != "partial_pr_auc":
        raise UsageError("--min-recall is for --scoring partial_pr_auc.")
    if args.n_jobs == 0:
        raise UsageError("--n-jobs is a number of cores, or -1 for all of them.")


def scoring_options(args: Namespace, study: Study) -> dict[str, Any]:
    scoring = args.scoring or "roc_auc"
    if scoring == "partial_pr_auc":
        scoring = partial_pr_scorer(**given(args, "min_recall"))
    return {
        "estimator": args.classifier,
        "scoring": scoring,
        "positive": args.positive,
        "cv": _patient_split(args, study.groups) if args.cv == "patient" else args.n_splits,
        "calibration": args.calibration,
        **given(args, "n_random"),
        "random_state": args.seed,
        "n_jobs": args.n_jobs,
        "verbose": shows_bars(args),
    }


def read_attributes(path: Path, encoding: str | None) -> pd.DataFrame:
    """A table with a row for each subject, and a column for each thing that is known of them."""
    table = read_table(path, SUBJECT, encoding=encoding)
    subject = table.require(SUBJECT)
    attributes = [heading for heading in table.headings if heading != subject]
    if not attributes:
        raise ValueError(f"{path} must have two columns or more: subject, and some attributes.")
    columns = {name: one_case(table.text(name), f"values of {name!r},") for name in attributes}
    return pd.DataFrame(columns, table.text(subject), dtype=object)


def _patient_split(args: Namespace, groups: np.ndarray | None) -> PatientSplit:
    strata = None
    if args.stratify and groups is not None:
        table = read_attributes(args.stratify, args.encoding)
        known = dict(zip(table.index, table.itertuples(index=False, name=None), strict=True))
        patients = np.unique(groups).tolist()
        strata = {patient: known[str(patient)] for patient in patients if str(patient) in known}
    options = given(args, "n_splits", "test_size")
    return PatientSplit(**options, stratify=strata, random_state=args.seed)
