"""Sentences that carry the options they mention, to be spelled by whoever shows them."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, SupportsIndex


class Option(NamedTuple):
    """A name that the user gave or can give, with a value in Python's spelling or without.

    ``words`` stand for it in Python, if its name would not read well there.
    """

    name: str
    value: str | None = None
    words: str | None = None

    def keyword(self) -> str:
        """As in a call."""
        if self.words is not None:
            return self.words
        return self.name if self.value is None else f"{self.name}={self.value}"


class Message(str):
    """Text in which options stand between backticks: "Use `window='hann'`, or lower `smooth`."

    Words before a bar replace the option in Python: "Give `a cadence|TrainingSet.cadence`."
    As a string it is the text for Python, without the backticks. Formatting it into another
    string loses the options: use `template` there, or ``+`` and `joined`.
    """

    template: str

    def __new__(cls, template: str) -> "Message":
        message = super().__new__(cls, _spelled(template, Option.keyword))
        message.template = template
        return message

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[type, tuple[str]]:
        return Message, (self.template,)

    def __add__(self, other: str) -> "Message":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Message":
        return joined([other, self], "")

    def spelled(self, spell: Callable[[Option], str]) -> str:
        """The text with each option spelled by ``spell``."""
        return _spelled(self.template, spell)


def joined(texts: Iterable[str], separator: str = " ") -> Message:
    """One message from messages and plain strings."""
    return Message(separator.join(getattr(text, "template", text) for text in texts))


def _spelled(template: str, spell: Callable[[Option], str]) -> str:
    return re.sub(
        r"`(?:([^`|]*)\|)?([\w.]+)(?:=([^`]*))?`",
        lambda match: spell(Option(match[2], match[3], match[1])),
        template,
    )
