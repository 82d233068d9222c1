"""Results that the fits of a grid search would each compute again."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import joblib

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_KEPT = 64  # enough for ten folds at six settings


def remembered(function: Function) -> Function:
    """Keep the latest results, which must be small and are shared, so never to be changed.

    They are filed under a hash of all that the arguments hold, so none can go stale.
    """
    results: dict[str, Any] = {}
    lock = threading.Lock()

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        key = joblib.hash(arguments, hash_name="sha1")
        with lock:
            if key in results:
                return results[key]
        result = function(*arguments)
        with lock:
            results[key] = result
            if len(results) > _MOST_KEPT:
                del results[next(iter(results))]
        return result

    return cast(Function, recall)
