"""Find what a function reads from outside itself."""

import builtins
import dis
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from skmontage.execution.libraries import module_name

_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")
_OF_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


def closure_read(function: FunctionType) -> Iterator[Any]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            if not _is_a_log(cell.cell_contents, name, function):
                yield name, cell.cell_contents


def globals_read(function: FunctionType) -> Iterator[Any]:
    """Each global that it uses, and each module that it imports."""
    steps = list(_steps(function.__code__))
    namespace = function.__globals__
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = (before.argval for before in steps[at - 2 : at])
            with suppress(ImportError):
                yield __import__(step.argval, namespace, None, names, level)
        elif step.opname in _OF_GLOBALS:
            dynamic = step.argval in ("eval", "exec", "globals")
            target = namespace.get(step.argval, getattr(builtins, step.argval) if dynamic else None)
            for after in steps[at + 1 :]:  # of the user's own module, only what is used
                is_user_module = isinstance(target, ModuleType) and not module_name(target.__name__)
                if not is_user_module or after.opname not in _OF_ATTRIBUTES:
                    break
                target = getattr(target, after.argval, None)
            if not _is_a_log(target, step.argval, function):
                yield target


def _is_a_log(target: Any, name: str, function: FunctionType) -> bool:
    """Whether it is a list that the function only appends to."""
    if type(target) is not list:
        return False
    uses = [
        after.opname in _OF_ATTRIBUTES and after.argval == "append"
        for step, after in pairwise(_steps(function.__code__))
        if step.argval == name and (step.opname in _OF_GLOBALS or "DEREF" in step.opname)
    ]
    return bool(uses) and all(uses)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _steps(constant)
