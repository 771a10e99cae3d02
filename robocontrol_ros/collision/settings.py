"""What an arm is kept away from."""

from dataclasses import dataclass

from robocontrol_ros.collision.obstacles import parse_obstacles
from robocontrol_ros.errors import InputError
from robocontrol_ros.settings import Settings, Words, setting

MOST_OBSTACLES = 256


@dataclass(frozen=True, kw_only=True)
class CollisionSettings(Settings):
    avoid_collisions: bool | None = setting(
        None, '', "Keep the arm out of itself and obstacles. `auto` is on if the URDF's collision shapes can be read."
    )
    collision_margin: float = setting(0.01, 'm', "The gap that the links' spheres keep.", minimum=0.002, maximum=0.5)
    collision_floor: float | None = setting(
        None, 'm', 'The z, in the root frame, that the arm stays above. `auto` is none.'
    )
    fixed_obstacles: Words | None = setting(
        None, '', "Each as `'table: box 1 2 0.05 at 0.6 0 -0.025'`. Others come on the topic `obstacles`."
    )
    allowed_contacts: Words | None = setting(
        None, '', "Each a link and an obstacle or another link that it may touch, as `'hand table'`. `*` is any."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.fixed_obstacles or ()) > MOST_OBSTACLES:
            raise InputError(f'fixed_obstacles has more than the limit of {MOST_OBSTACLES}')
        parse_obstacles(self.fixed_obstacles or ())
        self.allowed_pairs()

    def allowed_pairs(self) -> list[list[str]]:
        """`allowed_contacts`, each as a link and what it may touch."""
        texts = [text for text in self.allowed_contacts or () if text.strip()]
        for text in texts:
            if len(text.split()) != 2:
                raise InputError(
                    f"allowed_contacts: {text!r:.100} is not a link and what it may touch, as 'hand table'"
                )
        return [text.split() for text in texts]
