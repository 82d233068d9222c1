"""A griffe extension that adapts NumPy-style docstrings to what mkdocstrings can show."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import griffe

API = Path(__file__).with_name("api.md").read_text("utf-8")
MODULES = re.findall(r"^::: ([a-z_.]+)$", API, flags=re.M)
HOMES = {
    name: f"{module}.{name}"
    for module in reversed(MODULES)
    for name in import_module(module).__all__
}


def one_entry_a_name(match):
    """griffe would give all the names of a shared entry the first one's type and default."""
    return "".join(name + match["rest"] for name in match["names"].split(", "))


def link(match):
    home = HOMES.get(match[1].rpartition(".")[2])
    return f"[{match[0]}][{home}]" if home else match[0]


def spell_out_options(function):
    """griffe reads the source, where `takes_options` has not yet replaced ``**options``."""
    imported = getattr(import_module(function.module.path), function.name)
    function.docstring.value = inspect.getdoc(imported)
    del function.parameters["options"]
    kind = griffe.ParameterKind.keyword_only
    for name, parameter in inspect.signature(imported).parameters.items():
        if name not in function.parameters:
            function.parameters.add(griffe.Parameter(name, kind=kind))
        if parameter.default is not parameter.empty:
            function.parameters[name].default = repr(parameter.default)


class Readable(griffe.Extension):
    def on_package(self, *, pkg, **_):
        """The package computes its ``__all__`` from a stub file, which griffe cannot follow."""
        pkg.exports = list(import_module(pkg.path).__all__)

    def on_class(self, *, cls, **_):
        """The estimators are dataclasses only to have their ``__init__`` written."""
        cls.labels.discard("dataclass")

    def on_instance(self, *, obj, **_):
        if obj.docstring is None:
            return
        if obj.is_function and any("takes_options" in str(mark.value) for mark in obj.decorators):
            spell_out_options(obj)
        sections = re.split(r"^(?=[\w ]+\n-{3,}$)", obj.docstring.value, flags=re.M)
        for place, text in enumerate(sections):
            if text.startswith("Parameters\n"):
                shared = r"^(?P<names>\w+(?:, \w+)+)(?P<rest>(?: : .*)?\n(?: .*(?:\n|\Z))+)"
                text = re.sub(shared, one_entry_a_name, text + "\n", flags=re.M)
            if text.startswith("See Also\n"):
                text = re.sub(r"^(\S+) : ", r"- `\1`: ", text, flags=re.M)
            if not text.startswith("Examples\n"):
                text = re.sub(r"(?<!`)`([\w.]+)`", link, text)
            sections[place] = text
        obj.docstring.value = "".join(sections)
