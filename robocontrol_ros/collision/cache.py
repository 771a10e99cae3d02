"""An arm's shapes: from this process's memory, from the user's cache folder, or fitted now."""

import hashlib
import json
import logging
import os
import pickle
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.collision.shapes import Shapes
from robocontrol_ros.collision.snapshot import Snapshot
from robocontrol_ros.collision.sources import Source, files_of, sources_of
from robocontrol_ros.errors import InputError, ModelError
from robocontrol_ros.files import replacing
from robocontrol_ros.model.apart import run_apart
from robocontrol_ros.model.arm import Arm

FITTING_SECONDS = 300
_CODE = 'cover', 'fitting', 'pairs', 'shapes', 'sources', 'triangles'  # A change to any makes the cache out of date.
_known: dict[str, Shapes] = {}


def shapes_of(arm: Arm) -> Shapes | None:
    """None if no link that moves has collision geometry. Raises `ModelError` if any of it cannot be used."""
    try:
        sources, notes = sources_of(arm)
        if not sources or arm.chain.frames[sources[-1].link][0] < 0:
            return None
        key = _key(arm, sources)
    except OSError as error:
        raise ModelError(f'{error.filename}: {error.strerror}') from None
    if key not in _known:
        shapes = _load(arm, sources, key)
        _known[key] = replace(shapes, notes=notes + shapes.notes)
    return _known[key]


def alone(arm: Arm, margin: float) -> Snapshot | None:
    """A scene of the arm and its URDF alone, to find free postures in. None if the arm has no usable shapes."""
    return among(arm, CollisionSettings(collision_margin=min(max(margin, 0.002), 0.5)))


def among(arm: Arm, settings: CollisionSettings) -> Snapshot | None:
    """Likewise, with the floor and the fixed obstacles of these settings."""
    with suppress(ModelError):
        if shapes := shapes_of(arm):
            scene = Scene(arm, shapes)
            scene.check(settings)
            scene.configure(settings)
            return scene.snapshot()
    return None


def _key(arm: Arm, sources: list[Source]) -> str:
    digest = hashlib.sha256(json.dumps([arm.urdf, arm.root, arm.tip]).encode())
    for path in [*(Path(__file__).with_name(f'{name}.py') for name in _CODE), *files_of(sources)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def _load(arm: Arm, sources: list[Source], key: str) -> Shapes:
    folder = Path(os.environ.get('XDG_CACHE_HOME') or os.path.expanduser('~/.cache'), 'robocontrol_ros')
    path = folder / f'shapes-{key}.json'
    with suppress(OSError):
        checksum, _, text = path.read_bytes().partition(b'\n')
        if checksum == _checksum(text):
            return Shapes.from_json(arm.chain, text)
    text = _fit(arm, sources)
    with suppress(OSError, InputError):  # Without a cache, each start only takes longer.
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(_checksum(text) + b'\n' + text)
    return Shapes.from_json(arm.chain, text)


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


def _fit(arm: Arm, sources: list[Source]) -> bytes:
    logging.getLogger(__name__).info('covering the links with spheres, which may take a while; the result is cached')
    late = f'the meshes could not be covered with spheres in {FITTING_SECONDS} s'
    return run_apart('collision.fitting', given=pickle.dumps((arm, sources)), seconds=FITTING_SECONDS, late=late)
