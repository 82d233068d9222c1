"""The lines of Python that give a design's scores again. Users' text is only ever quoted."""

import ast
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from skmontage.designer.actions import require_channels
from skmontage.designer.workspace import Workspace
from skmontage.electrodes.selector import ElectrodeSelector
from skmontage.evaluation.options import Options
from skmontage.io import Cutting

_NO_SOURCE = "# First give the name `study` to the study that was explored."
# They have no say in a montage's score.
_LEFT_OUT = ("montage", "n_jobs", "verbose")


def python_lines(workspace: Workspace) -> str:
    groundwork = workspace.groundwork
    montage = workspace.as_selector(require_channels(workspace.draft).worn)
    settings = _changed(groundwork.settled_options, Options(cv=None))
    settings = {key: value for key, value in settings.items() if key not in _LEFT_OUT}
    imports = {"from skmontage import assess_montage", *_imports(montage, *settings.values())}
    *source_imports, source = (workspace.source or _NO_SOURCE).split("\n")
    parting = "working = study"
    if groundwork.sealed_people:
        imports.add("from skmontage.evaluation import seal_people")
        parting = f"working, sealed = seal_people(study, {groundwork.sealed_people!r})"
    lines = [
        f"# {workspace.times_tested}",
        *sorted({*imports, *source_imports}),
        "",
        source,
        parting,
        f"montage = {_code(montage)}",
        "",
        "# The working score. It is optimistic, since the montage was chosen by it.",
        f"result = {_call('assess_montage', ['montage', 'working'], settings)}",
        "print(result)",
    ]
    if groundwork.sealed is not None:
        lines += ["", *_test_lines(workspace, settings)]
    return "\n".join(lines) + "\n"


def reading_lines(paths: Sequence[Path], reading: dict[str, Any], cutting: Cutting) -> str:
    """Those that read a study as the command did."""
    settings = dict(reading)
    if cutting != Cutting():
        settings["cutting"] = cutting
    imports = {"from skmontage.io import load_study", *_imports(*settings.values())}
    imports |= _imports(cutting.features)
    call = _call("load_study", [_code(list(paths))], settings)
    return "\n".join([*imports, f"study = {call}"])


def _test_lines(workspace: Workspace, settings: dict[str, Any]) -> list[str]:
    """They are left as comments where they would make a test that has not been counted."""
    settings = {key: value for key, value in settings.items() if key != "cv"}
    tests = {"test": settings}
    if not workspace.data.task.is_unlabelled:
        features = workspace.groundwork.options.features
        tests["blend"] = settings | {"features": features, "estimator": "blend", "n_random": 1}
    code = []
    for name, options in tests.items():
        call = _call("assess_montage", ["montage", "working", "test=sealed"], options)
        code += [f"{name} = {call}", f"print({name})"]
    if workspace.latest_test is None:
        remark = "This montage has not been tested. To run these lines is one more test."
    elif not workspace.groundwork.sealed_people:
        remark = "For the test, give the name `sealed` to the separate study."
    else:
        return ["# The test on the sealed people.", *code]
    return [f"# {line}" for line in [remark, *code]]


def _call(name: str, first: list[str], settings: dict[str, Any]) -> str:
    keywords = [f"{key}={_code(value)}" for key, value in settings.items()]
    return f"{name}({', '.join([*first, *keywords])})"


def _code(value: Any) -> str:
    """What makes the value again; or an ellipsis, for the user to fill in."""
    if isinstance(value, Path):
        return repr(str(value))
    if type(value) is list:
        return f"[{', '.join(map(_code, value))}]"
    if isinstance(value, Cutting):
        return _call("Cutting", [], _changed(value, Cutting()))
    if isinstance(value, ElectrodeSelector):  # its repr would leave out the end of a long list
        names = ["n_electrodes", "reference", "include"]
        return _call("ElectrodeSelector", [], {name: getattr(value, name) for name in names})
    try:
        return ast.unparse(ast.parse(repr(value), mode="eval"))
    except SyntaxError:
        return "..."


def _imports(*values: Any) -> set[str]:
    """The lines that import what their code calls."""
    lines = set()
    for value in values:
        code, module = _code(value), type(value).__module__
        name, is_call, _ = code.partition("(")
        if is_call and name.isidentifier():
            lines.add(f"from {_public_home(name, module)} import {name}")
        if hasattr(value, "get_params"):
            lines |= _imports(*value.get_params().values())
    return lines


def _public_home(name: str, module: str) -> str:
    """The shortest part of a module's path that offers the name."""
    parts = module.split(".")
    homes = (".".join(parts[:end]) for end in range(1, len(parts)))
    return next((home for home in homes if hasattr(sys.modules[home], name)), module)


def _changed(settings: Any, usual: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ."""
    names = [field.name for field in fields(settings) if field.init]
    given = ((name, getattr(settings, name)) for name in names)
    return {key: value for key, value in given if repr(value) != repr(getattr(usual, key))}
