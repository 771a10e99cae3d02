"""What to tell someone whose xacro file does not give a robot: its arguments, their values, and files that do."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

import xacro

from robocontrol_ros.errors import InputError, ModelError, listing, printable, suggestion
from robocontrol_ros.files import decode, read_bytes
from robocontrol_ros.model.xmltree import Element

_USED = re.compile(r"""\$\(arg\s+([\w.-]+)\s*\)|\barg\(\s*['"]([\w.-]+)['"]""")
_EVALUATED = re.compile(r'\$\(eval\s[^"]*')  # in which an argument may stand as a bare name
_PROBE = 'robocontrolprobe'  # a value that no path has in it
_MOST_FILES = 500


class Arguments:
    """The arguments of the files that have been read so far, each with its default, or None if it has none."""

    def __init__(self) -> None:
        self.defaults: dict[str, str | None] = {}
        self._evaluated: set[str] = set()
        self._complete = True  # unless other values could include other files, which have arguments of their own

    def collect(self, text: str, root: Element) -> None:
        for element in _descendants(root):
            if element.tag == 'xacro:arg' and self.defaults.get(name := element.attributes.get('name', '')) is None:
                self.defaults[name] = element.attributes.get('default')
            if element.tag == 'xacro:include':
                computed = re.search(r'\$(?!\(find )', element.attributes.get('filename', ''))
                self._complete &= not computed and any(element is child for child in root.children)
        self._evaluated.update(re.findall(r'\w+', ' '.join(_EVALUATED.findall(text))))
        for found in _USED.finditer(re.sub(r'<!--.*?-->', '', text, flags=re.DOTALL)):
            self.defaults.setdefault(found[1] or found[2], None)

    def plain_default(self, name: str) -> str | None:
        """None for one that xacro has to work out."""
        default = self.defaults.get(name)
        return None if default is None or '$' in default else default

    def usage(self) -> str:
        if not self.defaults:
            return 'It takes no arguments'
        values = {name: self.plain_default(name) for name in self.defaults}
        shown = [name if value is None else f'{name}:={value or repr(value)}' for name, value in values.items()]
        return (
            'Give an argument as --xacro-arg NAME:=VALUE, or in the parameter xacro_args. '
            f'Its arguments, with their defaults: {listing(shown, 60)}'
        )

    def check(self, given: Mapping[str, str]) -> list[str]:
        """Refuse a name that can only be misspelt. Any other may be for another file, and gets a warning."""
        unknown = [name for name in given if name not in self.defaults and name not in self._evaluated]
        hint = ''.join(suggestion(name, sorted(self.defaults.keys() - given.keys()), 0.75) for name in unknown)
        text = f'no argument {listing(map(repr, unknown))}.{hint} {self.usage()}'
        if hint and self._complete:
            raise ModelError(f'there is {text}')
        return [f'the xacro file uses {text}'] * bool(unknown)

    def choices(self, given: Mapping[str, str], lost: str, lost_with: Callable[[dict[str, str]], str]) -> str:
        """If an argument is part of the path of a `lost` file, the values for which there is such a file.

        `lost_with` expands the file with other arguments, and says which file is lost then.
        """
        for name in list(self.defaults):
            value = given.get(name, self.plain_default(name))
            if value is None or value not in lost:
                continue
            probed = lost_with({**given, name: _PROBE})
            if _PROBE in probed and os.path.normpath(probed.replace(_PROBE, value)) == os.path.normpath(lost):
                pattern = re.escape(probed).replace(_PROBE, '([^/]+)', 1).replace(_PROBE, r'(?:\1)')
                matches = (re.fullmatch(pattern, path) for path in glob.glob(glob.escape(probed).replace(_PROBE, '*')))
                if values := sorted(found[1] for found in matches if found):
                    return f'Choose it with --xacro-arg {name}:=VALUE, where VALUE is one of: {listing(values, 40)}. '
        return ''


def describe_macros(path: Path, root: Element) -> str:
    """For a file that expands to no links. Empty if it has no macros either."""
    macros = []
    for macro in root.all('xacro:macro'):
        required = _without_default(macro.attributes.get('params', ''))
        macros.append(f'{macro.attributes.get("name")}({", ".join(required)})')
    if not macros:
        return ''
    home = next((folder for folder in path.parents if (folder / 'package.xml').exists()), path.parent)
    users = [os.path.relpath(each, home) for each in _files_that_name(path, home)]
    advice = f'Try a file that includes it, in {home}: {listing(users, 5)}' if users else 'Write a file that calls one'
    return f'the file only defines macros: {printable(", ".join(macros)):.600}. {advice}'


def _without_default(params: str) -> Iterator[str]:
    while params.strip():
        name, default, params = xacro.parse_macro_arg(params)
        if default is None:
            yield name


def _files_that_name(path: Path, home: Path) -> Iterator[Path]:
    for other in sorted(islice(home.rglob('*.xacro'), _MOST_FILES)):
        with suppress(InputError):
            if other != path and re.search(rf'["/]{re.escape(path.name)}"', decode(read_bytes(other))):
                yield other


def _descendants(element: Element) -> Iterator[Element]:
    yield element
    for child in element.children:
        yield from _descendants(child)
