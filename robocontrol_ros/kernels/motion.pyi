from robocontrol_ros.arrays import Vector
from robocontrol_ros.kernels.envelope import Envelope
from robocontrol_ros.kernels.reference import Reference

class Stillness:
    still: Vector
    paused: Vector
    stuck: Vector
    lead: Vector
    freed: Vector
    any_stuck: bool
    any_freed: bool
    arrived: bool
    all_still: float
    calm: float
    over_cap: float
    over_limit: float
    fastest: int
    def __init__(self, positions: Vector, velocities: Vector) -> None: ...
    def update(self, envelope: Envelope, reference: Reference, damping: float, dt: float) -> None: ...

class Swings:
    frequency: float
    def __init__(self, n: int) -> None: ...
    def update(
        self,
        envelope: Envelope,
        reference: Reference,
        torque: Vector,
        efforts: Vector,
        driven: bool,
        longest: float,
        trip_early: bool,
        dt: float,
    ) -> int: ...
