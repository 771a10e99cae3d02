"""The latest target as joint positions, for a law that does its own smoothing."""

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.control.reference.course import Course
from robocontrol_ros.control.reference.stage import ReferenceStage
from robocontrol_ros.model.targets import Target, TipTarget


class Goal:
    """The goal jumps when the target does. Under a path or a jog, and while stopping, it is the smooth reference."""

    def __init__(self, stage: ReferenceStage) -> None:
        self._stage = stage
        self._solved: tuple[Course, Vector] | None = None

    @property
    def positions(self) -> Vector:
        return self._sample()[0]

    @property
    def velocities(self) -> Vector:
        return self._sample()[1]

    @property
    def accelerations(self) -> Vector:
        return self._sample()[2]

    @property
    def shortfall(self) -> str:
        """Why the goal is not the target, if it is not."""
        return self._stage.problem()

    def hold(self, positions: Vector) -> None:
        self._stage.hold(positions)

    def head_for(self, target: Target) -> None:
        self._stage.head_for(target)

    def _sample(self) -> tuple[Vector, Vector, Vector]:
        stage, course = self._stage, self._stage.route
        if isinstance(course.target, TipTarget):  # a stream, which the reference follows with no inverse kinematics
            if self._solved is None or self._solved[0] is not course:
                self._solved = course, stage.nearest_posture(course.target)
            rest = np.zeros(len(self._solved[1]))
            return self._solved[1], rest, rest
        if course.spline is None or course.of_tip:
            motion = stage.twin.motion
            return motion.positions, motion.velocities, motion.accelerations
        return stage.sample_joint_goal(course)
