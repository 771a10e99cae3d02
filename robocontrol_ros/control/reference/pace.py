"""What the reference has to know of the law that follows it."""

from dataclasses import dataclass, field, replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

USUAL_RATE = 5.0  # 1/s: kp / kv at the default gains


@dataclass(frozen=True)
class TipPace:
    """How the reference moves the tip. Whatever has six values is along the axes of `frame`."""

    rates: Vector  # kp / kv on each of the six axes
    posture_rate: float
    straight: bool = False  # whether a step, too, is reached along a line of the tip, and not one of the joints
    detour: bool = True
    axes: tuple[bool, ...] | None = None  # None is all that the target has, as far as the joints suffice
    frame: Matrix = field(default_factory=lambda: np.eye(4))
    max_speed: float = 0.0  # m/s; 0 is no cap
    max_angular_speed: float = 0.0
    approach_speed: float = 0.0  # m/s toward the goal. Unlike `max_speed`, it does not shorten the tether.
    floating: tuple[bool, ...] | None = None  # axes that are only damped. None is those that a wrench alone acts along.


@dataclass(frozen=True)
class Pace:
    """How fast a law follows. A spring and damper closes an error e at the velocity (kp / kv) e; that is its rate."""

    rates: Vector  # of each joint
    tip: TipPace
    known_gains: bool = True  # False for a user's law, whose rates are a guess and which may not follow at all
    compliant: bool = False  # whether the world is meant to push the arm far from its reference
    force_limited: bool = False  # whether a force limit may leave the arm far from its reference

    @property
    def damping(self) -> float:
        """The highest kv, if the law is critically damped."""
        return 4 * (max(float(self.rates.max()), self.tip.posture_rate) or USUAL_RATE)

    @property
    def stiff(self) -> bool:
        """Whether nothing is left free to be moved by hand."""
        tip = self.tip
        return bool(self.rates.all() and tip.rates.all() and tip.posture_rate and not self.compliant)

    def slowed(self, share: float) -> 'Pace':
        """The pace of the law once the supervisor has softened it. Such a law follows only loosely."""
        tip = self.tip
        scaled = {name: share * getattr(tip, name) for name in ('posture_rate', 'max_speed', 'max_angular_speed')}
        tip = replace(tip, rates=share * tip.rates, **scaled)
        return replace(self, rates=share * self.rates, tip=tip, known_gains=False)

    @classmethod
    def of_joints(cls, rates: Vector) -> 'Pace':
        fastest = float(rates.max())
        return cls(rates, TipPace(np.full(6, fastest), fastest))


def approach_rates(kp: Vector, kv: Vector) -> Vector:
    """kp / kv; but with too little damping, an error still takes about 1 / √kp to close."""
    return np.divide(kp, np.maximum(kv, np.sqrt(kp)), out=np.zeros_like(kp), where=kp > 0)
