"""Closed loops without ROS."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from robocontrol_ros import Ilqr, Impedance, JointPd, Osc, Plant, PlantSettings, simulate
from robocontrol_ros.simulation.recording import Recording

LAWS = ['joint_pd', 'osc', 'ilqr', 'mpc', 'impedance']
SENSORS = {'delay': 0.002, 'velocity_noise': 0.002, 'encoder_step': 2 * np.pi / 2**17}  # of a good industrial arm


def make(law, arm, **settings):
    kind = {'joint_pd': JointPd, 'osc': Osc, 'ilqr': Ilqr, 'mpc': Ilqr, 'impedance': Impedance}[law]
    return kind(arm, kind.settings_type(**settings, **({'mode': 'mpc'} if law == 'mpc' else {})))


def miss(pose, target):
    """Metres and degrees from a pose to a point or a pose."""
    target = np.asarray(target, dtype=float)
    if target.ndim == 1:
        return np.linalg.norm(pose[:3, 3] - target), 0.0
    angle = Rotation.from_matrix(target[:3, :3] @ pose[:3, :3].T).magnitude()
    return np.linalg.norm(pose[:3, 3] - target[:3, 3]), np.degrees(angle)


def circle(start, radius=0.1, axes=(0, 2)):
    """A function of time: the pose on a circle through `start` that is gone round at 0.5 Hz."""

    def pose(time):
        moved = start.copy()
        moved[axes, 3] += radius * np.array([np.sin(np.pi * time), np.cos(np.pi * time) - 1])
        return moved

    return pose


def at_rate(rate, action):
    """For `each_tick`: calls `action(time)` so many times a second."""
    counted = [-1]

    def each_tick(time):
        if (count := int(time * rate + 1e-6)) != counted[0]:
            counted[0] = count
            action(time)

    return each_tick


class Rig:
    """A controller and the plant that it drives."""

    def __init__(self, law, arm, start, plant=None, real_arm=None, **settings):
        self.arm, self.controller = arm, make(law, arm, **settings)
        self.plant = Plant(real_arm or arm, PlantSettings(initial_positions=start, **(plant or {})))

    def run(self, seconds, target=None, **options):
        if target is not None:
            self.controller.set_target(target)
        return simulate(self.controller, self.plant, seconds, **options)

    def settle(self, target, seconds=30):
        """Run until the arm rests within 1 mm and 0.5° of the target, or the time is up."""
        parts = [self.run(0.5, target)]
        while len(parts) < 2 * seconds and not (self.at(target) and self.speed < 0.02):
            parts.append(self.run(0.5))
        return Recording.join(parts)

    def change(self, **settings):
        self.controller.configure(replace(self.controller.settings, **settings))

    def at(self, target, metres=1e-3, degrees=0.5):
        distance, angle = miss(self.pose, target)
        return distance < metres and angle < degrees

    @property
    def pose(self):
        return self.arm.forward_kinematics(self.plant.positions)

    @property
    def speed(self):
        return np.abs(self.plant.velocities).max()


def largest_torque_step(run):
    """From one tick to the next, as a share of the effort limit."""
    return (np.abs(np.diff(run.torques, axis=0)) / run.arm.effort_limits).max()


def assert_safe(run):
    arm = run.arm
    assert (np.abs(run.torques) <= arm.effort_limits).all()  # which NaN is not
    at_stop = (run.positions[1:] <= arm.lower_limits) | (run.positions[1:] >= arm.upper_limits)
    assert np.abs(run.velocities[:-1][at_stop]).max(initial=0) < 0.05
    assert (np.abs(run.velocities) <= arm.velocity_limits).all()
