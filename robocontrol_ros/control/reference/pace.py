"""What the reference has to know of the law that follows it."""

from dataclasses import dataclass, field, replace

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector

USUAL_RATE = 5.0  # 1/s: kp / kv at the default gains


@dataclass(frozen=True)
class TipPace:
    """How the tip is led. The axes are those of `frame`; None is all that the target has, as far as the joints go."""

    rates: Vector  # kp / kv on each of the six axes
    posture_rate: float
    straight: bool = False  # whether the tip goes in a line to a step too, and not the joints
    detour: bool = True
    axes: tuple[bool, ...] | None = None
    frame: Matrix = field(default_factory=lambda: np.eye(4))
    max_speed: float = 0.0  # m/s; 0 is no cap
    max_angular_speed: float = 0.0
    approach_speed: float = 0.0  # m/s toward the goal, which leaves the tether its length
    floating: tuple[bool, ...] | None = None  # axes that are only damped. None is those that a wrench alone acts along.


@dataclass(frozen=True)
class Pace:
    """A spring and damper answers an error e by asking for the velocity (kp / kv) e. That ratio is its rate."""

    rates: Vector  # of each joint
    tip: TipPace
    known: bool = True  # False for a law of the user's, whose gains are a guess and which may not follow at all
    compliant: bool = False  # whether the world is meant to push the arm far from its reference
    limited: bool = False  # whether a force limit may leave it far from that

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
        """Of the law as the supervisor has softened it, which follows only loosely."""
        tip = self.tip
        scaled = {name: share * getattr(tip, name) for name in ('posture_rate', 'max_speed', 'max_angular_speed')}
        return replace(self, rates=share * self.rates, tip=replace(tip, rates=share * tip.rates, **scaled), known=False)

    @classmethod
    def of_joints(cls, rates: Vector) -> 'Pace':
        fastest = float(rates.max())
        return cls(rates, TipPace(np.full(6, fastest), fastest))


def approach_rates(kp: Vector, kv: Vector) -> Vector:
    """kp / kv; but with too little damping, an error still takes about 1 / √kp to close."""
    return np.divide(kp, np.maximum(kv, np.sqrt(kp)), out=np.zeros_like(kp), where=kp > 0)
