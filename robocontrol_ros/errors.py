"""The errors this package raises. Each message is one line that names the cause."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar('T')


class RobocontrolError(Exception):
    """The base of every error here."""


class ModelError(RobocontrolError, ValueError):
    """A robot description cannot be read, or describes an arm that cannot be used."""


class InputError(RobocontrolError, ValueError):
    """An argument, parameter or message has a wrong value."""


def require_type(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f'{name} must be of type {kind.__name__}, not {type(value).__name__}')
    return value


def suggestion(name: str, valid: Iterable[str], cutoff: float = 0.5) -> str:
    """` Did you mean 'x'?` for the nearest valid name, or nothing."""
    nearest = get_close_matches(name[:200], list(valid), n=1, cutoff=cutoff)
    return f' Did you mean {nearest[0]!r}?' if nearest else ''


def listing(names: Iterable[str], most: int = 16) -> str:
    """Names for a message, cut short when there are many."""
    every = [printable(name)[:100] for name in names]
    more = f' and {len(every) - most} more' if len(every) > most else ''
    return (', '.join(every[:most]) or 'none') + more


def printable(text: str) -> str:
    """The text with line breaks and terminal control codes spelt out."""
    return ''.join(c if c.isprintable() else c.encode('unicode_escape').decode() for c in text)
