"""What an identification has found, as parameters and as text."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import listing, printable
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.identification import Comparison, Joints
from robocontrol_ros.model.loads import effort_scale
from robocontrol_ros.tables import table

_POOR_FIT = 0.3  # share of the torque
_WRONG_LOAD, _SMALL_LOAD = 0.5, 0.05  # shares of the most loaded joint's gravity, and of the effort limit
# The bandwidth √kp times the loop's whole delay, which keeps kv times it at 0.24.
_PHASE = 0.12
# Above the default bandwidth, in 1/s, it rises only until noise moves a torque by this share of its limit.
_USUAL_BANDWIDTH, _HIGHEST_BANDWIDTH, _CHATTER = 10.0, 20.0, 0.003
_SLOW = 0.15  # rad/s: motion that stays below this is so near to sticking that it hides the damping
_FLAWLESS = 1e-3  # rad: an error that no observer is needed for


def stable_bandwidth(delay: float, period: float) -> float:
    """A command that is held for a period is late by half of it."""
    return _PHASE / (delay + period / 2)


@dataclass(frozen=True)
class Findings:
    arm: Arm
    joints: Joints
    held_out: Comparison
    period: float  # s between states
    mass: Matrix  # M at the start, with armature
    velocity_noise: Vector  # the deviation of each velocity's change from one state to the next, at rest
    speeds: Vector  # each joint's highest in the fitted motion, in rad/s or as many of a slide's units

    @property
    def bandwidth(self) -> float:
        chatter = 2 * np.linalg.norm(self.mass * self.velocity_noise, axis=1) / effort_scale(self.arm)  # for each 1/s
        quiet = np.clip(_CHATTER / (chatter.max() + 1e-12), _USUAL_BANDWIDTH, _HIGHEST_BANDWIDTH)
        return min(float(quiet), stable_bandwidth(self.joints.delay, self.period))

    def fault(self) -> str:
        """Why the findings are not to be trusted, or ''."""
        test, names, efforts = self.held_out, self.arm.joint_names, effort_scale(self.arm)
        if poor := [f'{name} ({share:.0%})' for name, share in zip(names, test.shares) if share > _POOR_FIT]:
            return (
                f'the fit is poor for {listing(poor)}, where up to {_POOR_FIT:.0%} of the torque may go unexplained. '
                "Check that nothing touches the arm, and that the URDF's masses and payload_mass are right"
            )
        most = max(_SMALL_LOAD, _WRONG_LOAD * (np.abs(test.gravity) / efforts).max())
        if wrong := [name for name, error in zip(names, np.abs(test.load_error).mean(0) / efforts) if error > most]:
            return (
                f'the load on {listing(wrong)} is far from what the URDF gives. '
                'Check compensate_gravity, gravity and payload_mass'
            )
        return ''

    def caveat(self) -> str:
        """Why findings that fit the motion may not suit a faster one, or ''."""
        if slow := [name for name, speed in zip(self.arm.joint_names, self.speeds) if speed < _SLOW]:
            return (
                f'{listing(slow)} moved too slowly to show armature and damping well, so those may be far too low. '
                "If it is safe, identify again with a higher max_joint_speed, with more room, or with the URDF's "
                'speed, acceleration and jerk limits raised'
            )
        return ''

    def parameters(self) -> dict[str, Any]:
        w, joints = self.bandwidth, self.joints
        values: dict[str, Any] = {
            'armature': joints.armature,
            'joint_damping': joints.damping,
            'joint_friction': joints.friction,
            'kp': w * w,
            'posture_kp': w * w,
            'posture_kv': 2 * w,
            'bandwidth': w,
        }
        # A small observer takes up what the fit has no term for, such as stiction and wrong masses, and no more.
        doubt = 0.6 * joints.friction + 2 * np.abs(self.held_out.load_error).max(axis=0)
        if (doubt > _FLAWLESS * w * w * self.arm.joint_units / np.diag(np.linalg.inv(self.mass))).any():
            values |= {'observer_bandwidth': w / 4, 'observer_limit': np.minimum(doubt / effort_scale(self.arm), 0.5)}
        return {name: _rounded(value) for name, value in values.items()}

    def file(self) -> str:
        """A ROS parameter file for every node."""
        order, rate = printable(', '.join(self.arm.joint_names)), 1 / self.period
        lines = [
            f'# Identified at {rate:.0f} Hz, with a delay of {1e3 * self.joints.delay:.1f} ms, which the gains suit.',
            f'# The lists are in the order {order}.',
            '/**:',
            '  ros__parameters:',
            *(f'    {name}: {_yaml(value)}' for name, value in self.parameters().items()),
        ]
        return '\n'.join(lines) + '\n'

    def report(self) -> str:
        joints, test = self.joints, self.held_out
        load = np.abs(test.load_error).max(axis=0)
        rows = [['joint', 'armature', 'damping', 'friction', 'wrong load', 'misfit', 'of torque']]
        for name, *values, share in zip(
            self.arm.joint_names, joints.armature, joints.damping, joints.friction, load, test.errors, test.shares
        ):
            rows.append([printable(name), *(f'{value:.3g}' for value in values), f'{share:.0%}'])
        timing = f'States come at {1 / self.period:.0f} Hz, and a command acts {1e3 * joints.delay:.1f} ms later'
        legend = (
            'Units are SI. The last three columns are from motion that was held out of the fit: the torque that is\n'
            'put down to wrong masses; the RMS torque that stays unexplained; and that as a share of the whole.'
        )
        return f'{table(rows)}\n{legend}\n{timing}, which suits kp {self.bandwidth**2:.0f}.'


def _rounded(value: Any) -> Any:
    return [_rounded(each) for each in value] if np.ndim(value) else float(f'{value:.4g}')


def _yaml(value: Any) -> str:
    """With a point in each number and no exponent, which every reader takes for a real."""
    if isinstance(value, list):
        return f'[{", ".join(map(_yaml, value))}]'
    return np.format_float_positional(value, 9, trim='0')
