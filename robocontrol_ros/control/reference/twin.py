"""The massless twin of the arm, which is the smooth reference."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.limits import torque_rates, usable_accelerations
from robocontrol_ros.control.reference.course import Course, Kind
from robocontrol_ros.control.reference.pace import Pace
from robocontrol_ros.control.reference.stated import Stated
from robocontrol_ros.control.reference.task import Task
from robocontrol_ros.control.settings import ControllerSettings
from robocontrol_ros.control.state import State
from robocontrol_ros.kernels.follower import Follower, JointSteering, Steering
from robocontrol_ros.kernels.line import LineSteering
from robocontrol_ros.kernels.reference import NO_AXES
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.ik import InverseKinematics
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.model.singularity import on_other_sides
from robocontrol_ros.model.targets import TipTarget

# 1/s. Up to this, the twin closes its distance at twice the law's rate, as it has no delay to be wary of.
_FASTEST_RATE = 20.0
_LEAST_RESPONSE = 30.0  # 1/s, of its velocity
_HARDEST = 25.0  # rad/s²
# How fast it may change the torque: in effort limits a second, and as a share of a stated limit. Of that, a share may
# go to the joints' damping.
_EFFORTS_A_SECOND, _RATE_SHARE, _DAMPING_SHARE = 6.0, 0.5, 0.25
_SLACK = 4.0  # times as long a tether, for a law that is compliant;
_SPRING_REACH = 0.4, 1.2  # and for its tip at least these m and rad, however low the tip's speed caps are
_FOLLOWING = 0.01  # rad
_APART = 0.05  # rad from the arm, beyond which a singularity may lie between them


def twin_limits(arm: Arm, settings: ControllerSettings) -> tuple[Vector, Vector]:
    """Each joint's most acceleration, and most change of torque in a second."""
    rates = np.minimum(_EFFORTS_A_SECOND * effort_scale(arm), _RATE_SHARE * torque_rates(arm, settings))
    hardest = np.minimum(_HARDEST * arm.joint_units, usable_accelerations(arm))
    return np.minimum(hardest, _DAMPING_SHARE * rates / np.maximum(arm.damping, 1e-12)), rates


class Twin:
    """For a goal at x* it wants the velocity v* + r (x* − x). J⁺ gives the tip that with the least joint motion.

    Its velocity, its torque M q̈ and that torque's rate are each capped by one factor for all joints, so that it keeps
    its direction. It is tethered: it waits when its lead over the arm would have the law ask for more than the caps.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self.motion = Follower(arm.chain)
        self.steering = Steering()
        self.posture = np.zeros(len(arm))  # that spare joints keep near

    def configure(self, settings: ControllerSettings, pace: Pace, cruise: Vector, arm: Arm, state: State) -> None:
        self._pace = pace
        hardest, rates = twin_limits(arm, settings)
        response = max(_LEAST_RESPONSE, 3 * min(2 * max(pace.rates.max(), pace.tip.posture_rate), _FASTEST_RATE))
        tether = pace.rates
        if pace.compliant:
            tip_caps = np.array([pace.tip.max_speed, pace.tip.max_angular_speed])
            tether = np.minimum(tether / _SLACK, (tip_caps / _SPRING_REACH).min(initial=np.inf, where=tip_caps > 0))
        self.motion.approach_speed = pace.tip.approach_speed
        self.motion.configure(state.envelope, tether, cruise, hardest, rates, response)

    def place(self, state: State, positions: Vector, velocities: Vector) -> None:
        self.motion.place(positions, velocities, np.zeros(len(positions)))
        self.motion.compare(state, self._pace.rates)

    def is_apart(self) -> bool:
        """Whether the arm is further from it than one that follows would be."""
        return bool((np.abs(self.motion.error) > _FOLLOWING * self._arm.joint_units).any())

    def steer(self, course: Course, task: Task, stated: Stated, turning: bool) -> None:
        self.motion.axes, tip = task.axes if course.of_tip else NO_AXES, self._pace.tip
        if course.spline is None:
            self.steering = Steering()
            return
        # A stated velocity shifts a fixed goal by (kv / kp) v*, as it would under the law alone.
        push = stated.twist if course.of_tip else stated.velocities if course.target else None
        haste, push = (1, push) if course.fixed and push is not None else (2, np.zeros(course.spline.space.width))
        rates = np.minimum(haste * (tip.rates if course.of_tip else self._pace.rates), _FASTEST_RATE)
        if course.of_tip:
            spare = self.posture, min(2 * tip.posture_rate, _FASTEST_RATE), turning
            caps = tip.max_speed, tip.max_angular_speed
            self.steering = LineSteering(
                course.spline, rates, push, course.timed, course.kind is Kind.JOG, *spare, *caps
            )
        else:
            self.steering = JointSteering(course.spline, rates, push, course.timed)

    def join_the_arms_side(self, state: State, task: Task, solver: InverseKinematics) -> bool:
        """A law for the tip is content with an elbow that was pushed through straight. True if the twin follows."""
        motion, frame = self.motion, self._pace.tip.frame
        if np.abs(motion.error).max() < _APART:
            return False
        if not on_other_sides(self._arm, state.positions, motion.positions, task.primary, frame):
            return False
        mirrored = solver.refine(TipTarget(motion.pose, task.primary, frame), state.positions)
        if np.abs(state.error_to(mirrored)).max() > np.abs(motion.error).max() / 2:
            return False  # The arm is not there either.
        self.place(state, mirrored, state.velocities)
        return True
