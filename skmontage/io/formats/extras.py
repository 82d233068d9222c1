"""The packages that only some formats need."""

from importlib.util import find_spec


def require_extra(module: str, what: str) -> None:
    if find_spec(module) is None:
        raise ImportError(
            f"{what} needs {module}. Install it with: pip install 'skmontage[formats]'"
        )
