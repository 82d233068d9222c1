"""Show how the data would be read: each file's subject, session, labels and channels."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from skmontage.cli.arguments import UsageError
from skmontage.cli.inputs import add_reading_arguments, read_cutting, reading_options
from skmontage.cli.outputs import add_output_arguments
from skmontage.io.files.manifest import save_manifest
from skmontage.io.load import make_plan
from skmontage.results import InspectResult
from skmontage.workflows.inspect import inspect_plan
from skmontage.workflows.notes import LOG, Notes

USAGE = "DATA [DATA ...] [options]"
EXAMPLES = """
  skmontage inspect recordings
  skmontage inspect recordings --file-labels R01=open R02=closed --manifest manifest.csv
  skmontage inspect bids_root --label-column group --json"""


def add_arguments(parser: ArgumentParser) -> None:
    add_reading_arguments(parser)
    add = add_output_arguments(parser, table="the counts by subject and class", has_montage=False)
    add(
        "--manifest",
        type=Path,
        metavar="FILE.csv",
        help="write the files as a table to edit and pass as DATA",
    )


def run(args: Namespace) -> InspectResult:
    if args.manifest and args.manifest.exists():
        raise UsageError(f"{args.manifest} exists, and may hold your edits. Choose another name.")
    notes = Notes()
    with notes.taking_warnings():
        plan = make_plan(args.paths, cutting=read_cutting(args), **reading_options(args))
    plan.notes[:0] = notes
    result = inspect_plan(plan)
    if args.manifest:
        needed = []
        if "subject" in plan.problems:
            needed.append("subject")
        is_annotated = any(len(file.spans) for file in plan.files if file.raw is not None)
        if "label" in plan.problems and not is_annotated:
            needed.append("label")
        save_manifest(args.manifest, [file.source for file in plan.files], needed)
        LOG.info(f"Wrote {args.manifest}")
    return result
