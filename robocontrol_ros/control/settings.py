"""The settings that every controller has."""

from dataclasses import KW_ONLY, dataclass

from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.model.joint_settings import JointSettings
from robocontrol_ros.settings import Gains, Numbers, setting


@dataclass(frozen=True)
class ControllerSettings(CollisionSettings, JointSettings):
    max_joint_speed: Gains = setting(
        2.5,
        'rad/s or m/s',
        "Speed of a move. 80% of the URDF's limit applies where that is lower. 0 lifts both, and the smoothing.",
        minimum=0,
    )
    brake_at_limits: bool = setting(True, '', "Slow each joint ahead of the URDF's position and speed limits.")
    limit_margin: float = setting(
        0.001, 'share of range', 'How far short of a position limit a joint stops.', minimum=0, maximum=0.4
    )
    scale_effort: bool = setting(
        True,
        '',
        'At an effort limit, hold gravity and scale the rest to keep its direction. If false, clip each joint.',
    )
    max_torque_rate: Gains = setting(
        0.0, 'N·m/s or N/s', 'Fastest change of the command; a low one slows and softens the arm. 0 is none.', minimum=0
    )
    soft_start: float = setting(0.3, 's', 'Time to fade the law back in when states resume.', minimum=0, maximum=60)
    compensate_gravity: bool = setting(True, '', 'Set false if the hardware holds its own weight: g is left out.')
    compensate_friction: bool = setting(True, '', "Feed forward the URDF's damping and friction.")
    payload_mass: float = setting(0.0, 'kg', 'A point mass that the tip carries.', minimum=0)
    payload_centre: Numbers = setting((0.0, 0.0, 0.0), 'm', "Where it is, in the tip's frame.", length=3)
    observer_bandwidth: float = setting(
        0.0,
        '1/s',
        'Disturbance observer. About 10 removes steady error, but the arm then resists a push. 0 is off.',
        minimum=0,
        maximum=1000,
    )
    observer_limit: Gains = setting(
        0.5, 'share of effort limit', 'The most torque that the observer may add.', minimum=0, maximum=1
    )
    actuator_time_constant: float = setting(
        0.0, 's', "The motors' first-order lag, which is then compensated. 0 is none.", minimum=0, maximum=10
    )
    _: KW_ONLY
    estimate_payload: bool = setting(False, '', 'Weigh what the tip carries, beyond `payload_mass`, and carry it.')
    predict_streams: bool = setting(
        True,
        '',
        "Follow a stream of targets without lag. Set false if each target is made from the arm's own position.",
    )
