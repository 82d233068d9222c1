"""What a user should know of how a result came about, and news of a workflow's progress."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from skmontage.channels.names import listing
from skmontage.messages import Caution, said_by
from skmontage.study import Study

# Steps are logged as INFO. Notes rank higher, but Python does not print them unasked.
LOG, NOTE = logging.getLogger("skmontage"), logging.INFO + 5
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


class Notes(list[str]):
    """Sentences that bear on a result, each once. A `Caution` is left for the result to give."""

    def add(self, *texts: str) -> None:
        for text in texts:
            if text not in self and not isinstance(text, Caution):
                self.append(text)
                LOG.log(NOTE, text)

    def add_study(self, study: Study) -> None:
        self.add(*study.notes)
        self.add_left_out(study.left_out)

    def add_left_out(self, left_out: dict[str, str]) -> None:
        for reason in dict.fromkeys(left_out.values()):
            names = [name for name, why in left_out.items() if why == reason]
            self.add(f"Left out {listing(names, 30)}: {reason}.")

    @contextmanager
    def taking_warnings(self) -> Iterator[None]:
        """Note each warning as it comes. Afterwards the caller gets it too, but only once."""
        caught: dict[str, Any] = {}

        def note(warning: Any, category: type[Warning], *_: Any, **__: Any) -> None:
            caught[str(warning)] = warning
            if not issubclass(category, _FOR_PROGRAMMERS):
                text = said_by(warning)
                self.add(" ".join(text.split()) if "\n" in text else text)

        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = note  # type: ignore[assignment]
            yield
        for warning in caught.values():
            warnings.warn(warning, stacklevel=4)
