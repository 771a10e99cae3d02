"""Saving an identification. As a program, it does so for a node whose loop must not wait for Matplotlib."""

import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from robocontrol_ros.control.identification.findings import Findings
from robocontrol_ros.errors import InputError, RobocontrolError
from robocontrol_ros.files import PathLike, check_writable, replacing


@dataclass(frozen=True)
class Destination:
    """A parameter file and a picture. What is there already is kept under another name, and that is said."""

    file: Path
    plot: Path

    @classmethod
    def of(cls, file: PathLike, plot: PathLike | None, inputs: list[PathLike | None]) -> 'Destination':
        """Refuses now what could not be written later. The plot goes beside the file, unless it is named."""
        check_writable(file)
        path = Path(os.path.expanduser(file)).absolute()
        picture = path.with_suffix('.png') if plot is None else Path(os.path.expanduser(plot)).absolute()
        if os.path.realpath(path) in [os.path.realpath(other) for other in (picture, *inputs) if other]:
            raise InputError(f'{file}: cannot be written: that name is taken by the plot or by an input')
        check_writable(picture)
        return cls(path, picture)

    def notice(self) -> list[str]:
        there = [path for path in (self.file, self.plot) if path.exists()]
        return [f'{path} exists, and will be kept as {_spare_name(path).name}' for path in there]

    def save(self, findings: Findings) -> Iterator[str]:
        """Yields what it has done."""
        yield from _keep_a_copy(self.file)
        with replacing(self.file) as scratch:
            scratch.write_text(findings.file(), encoding='utf-8')
        yield f'saved {self.file}; give it to any node with --params-file, or to robocontrol with --params'
        from robocontrol_ros.display.identification_plot import plot_identification

        yield from _keep_a_copy(self.plot)
        plot_identification(findings, self.plot)
        yield f'saved {self.plot}'


def _keep_a_copy(path: Path) -> Iterator[str]:
    if path.exists():
        spare = _spare_name(path)
        with replacing(spare) as scratch:
            scratch.write_bytes(path.read_bytes())
        yield f'the earlier {path.name} is kept as {spare}'


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f'{path.stem}.{number}{path.suffix}') for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


if __name__ == '__main__':
    destination, found = pickle.load(sys.stdin.buffer)
    try:
        for line in destination.save(found):
            print(line)
    except RobocontrolError as error:
        sys.exit(str(error))
