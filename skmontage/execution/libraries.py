"""Tell installed code, which a name identifies, from the user's own, which may be edited."""

import hashlib
import sys
import sysconfig
from itertools import takewhile
from pathlib import Path
from typing import Any

# Upgrading one of these leaves checkpoints valid.
_FAMILIAR = {"lightgbm", "mne", "numpy", "pandas", "pyriemann", "scipy", "sklearn", "xgboost"}


def module_name(name: str) -> str | None:
    """What identifies an imported module of a library; None for any other."""
    package = name.partition(".")[0]
    if package in ("__main__", "__mp_main__"):  # though in a worker its file is a library's
        return None
    if package == "skmontage":
        return package
    # Libraries move code between their private modules.
    public = ".".join(takewhile(lambda part: not part.startswith("_"), name.split("."))) or package
    if package in _FAMILIAR:
        return public
    file = getattr(sys.modules.get(name), "__file__", None)
    if not file:
        return public if package in sys.stdlib_module_names else None
    if {"site-packages", "dist-packages"} & {*Path(file).parts}:
        # It may be the user's own package, edited and installed again.
        version = getattr(sys.modules.get(package), "__version__", "")
        return f"{public} {version} {hashlib.sha256(Path(file).read_bytes()).hexdigest()}"
    is_standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return public if is_standard or package in sys.builtin_module_names else None


def library_name(value: Any) -> str | None:
    """What identifies a class or function that can be imported from a library; or else None."""
    module = getattr(value, "__module__", None)
    name = getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)):
        return None
    # A decorator copies the names of what it wraps, so the names alone prove nothing.
    imported: Any = sys.modules.get(module)
    for part in name.split("."):
        imported = getattr(imported, part, None)
    home = module_name(module) if imported is value else None
    return f"{home}:{name}" if home else None
