"""The docstrings that make up the API reference."""

import builtins
import doctest
import inspect
import re
import symtable
from importlib import import_module
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
MODULES = [
    import_module(name) for name in re.findall(r"^::: ([a-z.]+)$", PAGE.read_text("utf-8"), re.M)
]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
METHODS = {
    method.__qualname__: method
    for owner in filter(inspect.isclass, PUBLIC.values())
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_") and (getattr(method, "__module__", "") or "").startswith("skm")
}
EVERYTHING = PUBLIC | METHODS
SELECTORS = [name for name in PUBLIC if name.endswith("Selector") and name != "ChannelSelector"]


def described(docstring):
    """The names in the Parameters section that have a description below them."""
    section = re.search(r"^Parameters\n-+\n(.*?)(^[\w ]+\n-{3,}$|\Z)", docstring, re.S | re.M)
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", section[1] if section else "", re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def test_every_parameter_is_described():
    missing = {
        (name, parameter)
        for name, member in EVERYTHING.items()
        for parameter in inspect.signature(member).parameters
        if parameter not in {"self", "args", "kwargs", *described(inspect.getdoc(member))}
    }
    never_constructed = {"Assessment", "Designer"}
    assert {name for name, _ in missing} <= never_constructed, missing


@pytest.mark.parametrize("name", SELECTORS)
def test_selectors_point_to_others_and_have_examples(name):
    assert {"See Also", "Examples"} <= set(inspect.getdoc(PUBLIC[name]).splitlines())


def test_examples_import_what_they_use():
    """doctest would lend them the names of their module."""
    for name, member in EVERYTHING.items():
        examples = doctest.DocTestParser().get_examples(inspect.getdoc(member))
        code = "".join(example.source for example in examples)
        symbols = symtable.symtable(code, name, "exec").get_symbols()
        unbound = {symbol.get_name() for symbol in symbols if not symbol.is_local()}
        assert unbound <= set(dir(builtins)), name
