"""Where a result goes: checked before the work, and written after it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from skmontage.channels.positions.files import coordsystem_path
from skmontage.cli.arguments import UsageError, flag, given
from skmontage.cli.console import Console
from skmontage.io.formats.bids import is_sidecar
from skmontage.io.save.results import result_json, save_result
from skmontage.io.save.writing import check_writable, save_montage, save_table, write_atomic
from skmontage.report.render import render
from skmontage.report.text import as_text
from skmontage.results import Result
from skmontage.workflows.notes import LOG

_TABLES = (".csv", ".tsv")


def add_output_arguments(parser: ArgumentParser, *, table: str, has_montage: bool) -> Any:
    """Add the options for output, and return the way to add more beside them."""
    add = parser.add_argument_group("output").add_argument
    saved, suffixes = "the result as .json", [".json"]
    if has_montage:
        saved += ", or the montage as .csv or BIDS electrodes.tsv; may be repeated"
        suffixes += _TABLES
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--report", type=Path, metavar="FILE.html", help="write a report, as one offline page")
    add(
        "--out",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"save {saved}",
    )
    add("--table", type=Path, metavar="FILE.csv", help=f"save {table}")
    add_console_arguments(add)
    parser.set_defaults(out_suffixes=tuple(suffixes))
    return add


def add_console_arguments(add: Any) -> None:
    add("--quiet", action="store_true", help="show no progress; notes and errors remain")
    add("--debug", action="store_true", help="show the traceback of an error")


def check_outputs(args: Namespace) -> None:
    """Refuse a path that cannot be written, holds an input, or is given twice."""
    inputs = [
        *getattr(args, "paths", ()),
        *given(args, "test").get("test", ()),
        *map(Path, given(args, "montage", "stratify", "events", "subgroups").values()),
    ]
    inputs += [sidecar for path in inputs if path.name and (sidecar := coordsystem_path(path))]
    taken: set[Path] = set()
    for option, path, suffixes in _outputs(args):
        if suffixes and path.suffix.lower() not in suffixes:
            raise UsageError(f"{option} {path} must end in {' or '.join(suffixes)}.")
        target = path.resolve()
        check_writable(target)
        is_input = path.exists() and any(read.exists() and path.samefile(read) for read in inputs)
        events = getattr(args, "events", None)
        if events and "*" in events.name and path.exists():
            is_input = is_input or path.match(events.name)
        if is_input or is_sidecar(target):
            raise UsageError(f"{option} would overwrite {path}, an input. Choose another name.")
        if target in taken:
            raise UsageError(f"{path} would be written twice. Give each output its own name.")
        taken.add(target)


def _outputs(args: Namespace) -> Iterator[tuple[str, Path, tuple[str, ...]]]:
    for path in args.out:
        yield "--out", path, args.out_suffixes
        sidecar = coordsystem_path(path)
        if sidecar:
            yield "--out", sidecar, ()
    suffixes = {
        "report": (".html", ".htm"),
        "table": _TABLES,
        "manifest": _TABLES,
        "checkpoint": (),
        "save_decoder": (".pkl", ".pickle", ".joblib"),
    }
    for name, path in given(args, *suffixes).items():
        yield flag(name), path, suffixes[name]


def publish(result: Result, args: Namespace, console: Console) -> str:
    """Write the files that were asked for, and return the text to print."""
    document = render(result, console.command_line, console.spell)
    record = document.to_dict()
    for path in args.out:
        if document.montage is None or path.suffix.lower() == ".json":
            save_result(path, record)
        else:
            save_montage(path, document.montage)
        LOG.info(f"Wrote {path}")
    if args.table:
        save_table(args.table, document.table)
        LOG.info(f"Wrote {args.table}")
    if args.report:
        write_atomic(args.report, document.to_html())
        LOG.info(f"Wrote {args.report}")
    return result_json(record) if args.json else as_text(document.page)
