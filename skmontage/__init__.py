"""Choose which EEG electrodes to keep, with scikit-learn estimators."""

from importlib import import_module
from importlib.util import find_spec

import lazy_loader

from skmontage.version import __version__ as __version__

# The public names are listed in __init__.pyi. They load on first use, so that the command can
# catch Ctrl-C before scikit-learn is imported.
_load_public, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    could_be_module = name not in __all__ and name.isidentifier() and not name.startswith("_")
    if could_be_module and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    globals()[name] = _load_public(name)
    return globals()[name]


def __dir__() -> list[str]:
    from pkgutil import iter_modules

    modules = [module.name for module in iter_modules(__path__) if module.name != "__main__"]
    return sorted({*__all__, *modules, *(name for name in globals() if name[:2] == "__")})
