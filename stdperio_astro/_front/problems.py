"""Several faults of the input in one error, a line for each."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._numerics.runtime.messages import Message, joined


def message_of(error: BaseException) -> str:
    """The text of an error or a warning, with the options that it carries."""
    if isinstance(error, OSError) and error.filename is not None and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


class Problems:
    """Errors that are kept until all have been seen."""

    def __init__(self) -> None:
        self._errors: dict[str, Exception] = {}

    def add(self, error: Exception) -> None:
        self._errors.setdefault(str(error), error)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Keep a fault of the input that ends the block, and go on after it."""
        try:
            yield
        except (ValueError, OSError) as error:
            self.add(error)

    @contextmanager
    def raised(self) -> Iterator[None]:
        """Raise all that is kept when the block ends, however it does."""
        with self.noted():
            yield
        self.check()

    def check(self) -> None:
        """Raise the one error as it is, or several as one."""
        errors = list(self._errors.values())
        if len(errors) > 1:
            raise ValueError(joined(map(message_of, errors), "\n"))
        if errors:
            raise errors[0]
