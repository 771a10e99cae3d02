"""Settings, declared once. ROS parameters, their checks, the YAML files and the docs all come from these fields."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.errors import InputError, listing, suggestion

Numbers = tuple[float, ...]
Words = tuple[str, ...]
Gains = float | Numbers  # one for all, or one each
AUTO = 'auto'  # how None is written in YAML

S = TypeVar('S', bound='Settings')


@dataclass(frozen=True)
class Rule:
    unit: str
    meaning: str
    minimum: float = -1e9
    maximum: float = 1e9
    choices: Words = ()
    length: int | None = None
    live: bool = True  # whether it can change while a node runs


def setting(default: Any, unit: str, meaning: str, **rule: Any) -> Any:
    """A field of a `Settings` dataclass. The keywords are `minimum`, `maximum`, `choices`, `length` and `live`."""
    return field(default=default, metadata={'rule': Rule(unit, meaning, **rule)})


def setting_like(kind: type['Settings'], name: str) -> Any:
    """A field that is the same as another class's, whose other fields are not wanted."""
    entry = kind.__dataclass_fields__[name]
    return field(default=entry.default, metadata=entry.metadata)


@dataclass(frozen=True)
class Settings:
    """Checks each field against its annotation and its rule."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            object.__setattr__(self, entry.name, _checked(entry, getattr(self, entry.name)))

    @classmethod
    def pick(cls: type[S], values: Mapping[str, Any]) -> S:
        """Settings from those of the values that name a field of this class."""
        return cls(**{entry.name: values[entry.name] for entry in fields(cls) if entry.name in values})

    def each(self, name: str, count: int, what: str = 'joint') -> Vector:
        """A `Gains` field as `count` values."""
        values = np.array(getattr(self, name), dtype=float, ndmin=1)
        if len(values) not in (1, count):
            raise InputError(f'{name} has {len(values)} values; give one, or one for each {what} ({count})')
        return np.resize(values, count)


def rule_of(entry: Field[Any]) -> Rule:
    return entry.metadata.get('rule') or Rule('', '')


def plain(value: Any) -> Any:
    """A setting's value as YAML and ROS hold it."""
    return AUTO if value is None else list(value) if isinstance(value, tuple) else value


def _checked(entry: Field[Any], value: Any) -> Any:
    kind, rule, name = entry.type, rule_of(entry), entry.name
    if entry.default is None and (value is None or (isinstance(value, str) and value == AUTO)):
        return None
    listed = not isinstance(value, str | bytes | Mapping) and np.iterable(value)
    if kind in (bool, bool | None):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f'{name} must be true or false, not {value!r:.60}')
        return bool(value)
    if kind is str:
        return _word(name, value, rule)
    if kind in (Words, Words | None):
        if isinstance(value, str):
            value, listed = value.replace(',', ' ').split() if rule.choices else [value], True
        if not listed:
            raise InputError(f'{name} must be a list of strings, not {value!r:.60}')
        return tuple(_word(name, word, rule) for word in value)
    if kind is int:
        if _number(name, value, rule) % 1:
            raise InputError(f'{name} must be a whole number, not {value}')
        return int(float(value))
    if kind in (float, float | None) or (kind in (Gains, Gains | None) and not listed):
        return _number(name, value, rule)
    if kind in (Numbers, Numbers | None, Gains, Gains | None):
        values = tuple(_number(name, number, rule) for number in (value if listed else [value]))
        if rule.length is not None and len(values) != rule.length:
            raise InputError(f'{name} must have {rule.length} values, not {len(values)}')
        return values
    raise TypeError(f'{name}: a setting is a bool, int, float, str, Numbers, Words or Gains, not {kind}')


def _word(name: str, value: Any, rule: Rule) -> str:
    if not isinstance(value, str):
        raise InputError(f'{name} must be a string, not {value!r:.60}; put it in quotes')
    if rule.choices and value not in rule.choices:
        raise InputError(
            f'{name} cannot be {value!r:.60}.{suggestion(value, rule.choices)} Use: {listing(rule.choices)}.'
        )
    return value


def _number(name: str, value: Any, rule: Rule) -> float:
    try:
        # Text is allowed because PyYAML, and so `ros2 param set`, reads 1e2 as a string.
        number = float(value) if isinstance(value, numbers.Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'{name} must be a finite number, not {value!r:.60}')
    if not rule.minimum <= number <= rule.maximum:
        bound = f'at least {rule.minimum:g}' if number < rule.minimum else f'at most {rule.maximum:g}'
        raise InputError(f'{name} must be {bound}, not {number:g}')
    return number
