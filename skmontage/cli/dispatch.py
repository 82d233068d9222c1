"""Parse the command line, run a command, and turn whatever happens into an exit code."""

import argparse
import os
import sys
import traceback
from contextlib import nullcontext, redirect_stdout, suppress

from skmontage import __version__
from skmontage.cli.arguments import UsageError
from skmontage.cli.commands import compare, demo, epochs, explore, inspect, search, select, sweep
from skmontage.cli.console import Console
from skmontage.cli.outputs import check_outputs, publish
from skmontage.execution.progress import silenced

_COMMANDS = {
    "inspect": inspect,
    "select": select,
    "explore": explore,
    "compare": compare,
    "sweep": sweep,
    "search": search,
    "epochs": epochs,
    "demo": demo,
}
_EXAMPLES = """examples:
  skmontage demo
  skmontage explore
  skmontage inspect recordings
  skmontage select features.csv --n-channels 4 --json
  skmontage select recordings --file-labels R01=open R02=closed --report report.html

`skmontage COMMAND --help` lists a command's options."""

_FAILED, _MISUSED, _PIPE_CLOSED = 1, 2, 141  # the last is what a shell reports for SIGPIPE


def dispatch(argv: list[str]) -> int:
    """Run the command line `argv`, and return its exit code."""
    try:
        code = _run(argv)
        sys.stdout.flush()
    except BrokenPipeError:
        _abandon_closed_pipes()
        return _PIPE_CLOSED
    return code


def build_parser() -> argparse.ArgumentParser:
    style: dict = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = argparse.ArgumentParser(
        "skmontage",
        description="Choose which EEG electrodes to keep, and learn what that costs on new people.",
        epilog=_EXAMPLES,
        **style,
    )
    parser.add_argument("--version", action="version", version=f"skmontage {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            prog=f"skmontage {name}",
            usage=f"%(prog)s {module.USAGE}",
            help=module.__doc__,
            description=module.__doc__,
            epilog=f"examples:{module.EXAMPLES}",
            **style,
        )
        module.add_arguments(command)
    return parser


def _run(argv: list[str]) -> int:
    parser = build_parser()
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.command is None:
        parser.print_help(sys.stderr)
        return _MISUSED

    console, stdout = Console(args, argv), sys.stdout
    bars = silenced() if args.quiet else nullcontext()
    try:
        # MNE logs to standard output, which must hold the result alone.
        with console.listening(), redirect_stdout(sys.stderr), bars:
            if args.command == "explore":
                text = explore.serve(args, console, stdout)
            else:
                text = _compute(args, console)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        raise
    except Exception as error:
        # A library that loads on first use may report Ctrl-C as a failure to import.
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from error
        if args.debug:
            traceback.print_exc()
        console.fail(error)
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    return 0


def _compute(args: argparse.Namespace, console: Console) -> str:
    """Run a command that has a result, and return the text to print."""
    check_outputs(args)
    if args.report:
        import matplotlib

        matplotlib.use("agg")  # there may be no screen
    return publish(_COMMANDS[args.command].run(args), args, console)


def _abandon_closed_pipes() -> None:
    """Python flushes both streams again as it exits, and would complain a second time."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except BrokenPipeError:
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())
