"""Finding the package's own files, reading users' text, and writing results without losing any."""

import codecs
import csv
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from robocontrol_ros.errors import InputError

PathLike = str | os.PathLike[str]
MAX_BYTES = 16 * 2**20

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
    (codecs.BOM_UTF8, 'utf-8-sig'),
]


def share_directory() -> Path:
    """The folder that holds urdf/ and config/: the checkout, or share/ under the prefix that holds this file."""
    here = Path(__file__)
    for parent in [*here.resolve().parents[1:], *here.parents[1:]]:
        for folder in (parent, parent / 'share' / 'robocontrol_ros'):
            if (folder / 'urdf' / 'arm7.urdf').is_file() and (folder / 'config' / 'textbook.yaml').is_file():
                return folder
    raise InputError('share/robocontrol_ros is missing from this installation; install the package again')


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, 'rb') as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f'cannot be read: {getattr(error, "strerror", None) or error}') from None
    if len(data) > MAX_BYTES:
        raise InputError(f'is larger than the limit of {MAX_BYTES >> 20} MB')
    return data


def decode(data: bytes, declared: str | None = None) -> str:
    """Text from bytes: by byte-order mark, else UTF-8 if it is valid, else as declared, else Latin-1.

    UTF-8 outranks the declaration because editors convert a file and leave the declaration as it was.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b'\0' in data[:2]:
        encoding = 'utf-16-be' if data[0] == 0 else 'utf-16-le'
    if encoding is not None:
        try:
            return data.decode(encoding).lstrip('\ufeff')
        except UnicodeError as error:
            raise InputError(f'is not valid text: {error}') from None
    single_byte = declared if declared and not declared.lower().startswith('utf') else 'cp1252'
    for encoding in ('utf-8', single_byte):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    return data.decode('latin-1')


def check_writable(path: PathLike) -> None:
    """Refuse an output path now, before the work whose result it would lose."""
    with _scratch(path):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path`, in one step, if the block succeeds."""
    with _scratch(path) as (scratch, target):
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        with open(scratch, 'rb') as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)


@contextmanager
def _scratch(path: PathLike) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        if os.fspath(path).endswith(os.sep) or (target.exists() and not target.is_file()):
            raise InputError(f'{path}: cannot be written: it is not an ordinary file')
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f'{path}: cannot be written: it is read-only')
        with tempfile.TemporaryDirectory(prefix='.robocontrol-', dir=target.parent) as folder:
            yield Path(folder) / target.name, target
    except OSError as error:
        raise InputError(f'{path}: cannot be written: {error.strerror}') from None


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[float | str]]) -> None:
    """Callers begin each column's name with a word of their own, so that no spreadsheet takes it for a formula."""
    with replacing(path) as scratch, open(scratch, 'w', newline='', encoding='utf-8') as file:
        # Quoted, a name stays one cell in a spreadsheet that also splits at semicolons or tabs.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator='\n')
        writer.writerow(columns)
        writer.writerows(rows)
