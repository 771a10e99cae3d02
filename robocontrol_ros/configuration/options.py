"""The settings that belong to nodes and not to a controller or the plant."""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros.collision.tour import demo_targets
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import GRAVITY, Arm
from robocontrol_ros.model.source import split_xacro_args
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.settings import Numbers, Settings, Words, setting


@dataclass(frozen=True)
class ArmSettings(Settings):
    urdf: str = setting(
        '',
        '',
        'A URDF or xacro file, or a bundled arm. If empty: `robot_description`, else the topic of that name.',
        live=False,
    )
    robot_description: str = setting('', '', 'URDF text.', live=False)
    end_effector_frame: str = setting('', '', 'The tip link. If empty, the only leaf.', live=False)
    xacro_args: Words | None = setting(None, '', 'Arguments for a xacro file, each as NAME:=VALUE.', live=False)
    gravity: Numbers = setting(GRAVITY, 'm/s²', "In the axes of the URDF's root link.", length=3, live=False)
    base_frame: str = setting(
        '', '', "The link at which the chain starts, which is then the root frame. If empty, the URDF's.", live=False
    )

    def load(self) -> Arm:
        tip, gravity, base = self.end_effector_frame, self.gravity, self.base_frame
        if self.urdf:
            arguments = split_xacro_args(self.xacro_args or ())
            return Arm.from_urdf(self.urdf, tip, gravity=gravity, xacro_args=arguments, base_frame=base)
        return Arm.from_string(self.robot_description, tip, gravity=gravity, base_frame=base)


@dataclass(frozen=True)
class LoopSettings(Settings):
    realtime_priority: int = setting(
        0, '', 'SCHED_FIFO priority of the loop and its DDS threads. 0 is none.', minimum=0, maximum=99, live=False
    )
    cpu_affinity: Numbers | None = setting(
        None, '', 'The cores that they may run on. `auto` is all.', minimum=0, maximum=4095, live=False
    )
    stock_executor: bool = setting(False, '', "Use rclpy's executor, which is several times as slow.", live=False)


@dataclass(frozen=True)
class ShellSettings(Settings):
    start_enabled: bool = setting(
        True, '', 'If false, send nothing until the `~/enable` service is called.', live=False
    )
    forward_topic: str = setting(
        '', '', "Also send each command here, for ros2_control's forward command controller.", live=False
    )
    forward_joints: Words | None = setting(None, '', "That controller's `joints`. `auto` is chain order.", live=False)
    pose_rate: float = setting(
        50.0, 'Hz', 'Rate of `current_pose` and `estimated_wrench`.', minimum=0.1, maximum=250, live=False
    )
    forward_interface: str = setting(
        'effort',
        '',
        'What the driver takes. With the last two, the controller drives a model of the arm, and the servos follow it.',
        choices=('effort', 'position', 'velocity'),
        live=False,
    )
    fallback_controller: str = setting(
        '', '', 'The ros2_control controller that takes the arm when this node lets go, hangs or dies.', live=False
    )


@dataclass(frozen=True)
class IdentifierSettings(Settings):
    output: str = setting('identified.yaml', '', 'The parameter file to write. Its plot goes beside it.', live=False)


@dataclass(frozen=True)
class SimulatorSettings(Settings):
    rate: float = setting(1000.0, 'Hz', 'States in a second of simulated time.', minimum=1, maximum=1e5)
    real_time_factor: float = setting(1.0, '', 'Simulated seconds in a real one.', minimum=1e-3, maximum=1e6)
    lockstep: bool = setting(False, '', 'Step when, and only when, a command has the stamp of the latest state.')
    publish_clock: bool | None = setting(None, '', 'Publish `/clock`. `auto` follows `use_sim_time`.', live=False)
    publish_velocity: bool = setting(True, '', 'Set false to act as a driver that gives no velocities.', live=False)
    push_time: float = setting(0.1, 's', 'How long an `external_wrench` lasts when no other follows.', minimum=0)
    forward_interface: str = setting(
        'effort',
        '',
        'What it takes from `joint_commands`. With the last two, each joint is a stiff servo.',
        choices=('effort', 'position', 'velocity'),
        live=False,
    )


@dataclass(frozen=True)
class SequenceSettings(Settings):
    targets: Numbers | None = setting(
        None, 'm', 'x, y and z of each target in turn, in the root frame. `auto` suits the arm.', live=False
    )
    tolerance: float = setting(
        0.001, 'm', 'A target is reached when the tip stays this near for 0.1 s; 1 mm allows 0.01 rad.', minimum=1e-9
    )
    timeout: float = setting(30.0, 's', 'Time allowed for each target.', minimum=0.01)
    repeat: bool = setting(False, '', 'Start again after the last target, instead of exiting.')
    orientations: Numbers | None = setting(
        None, '', 'A quaternion x, y, z, w for each of `targets`. Four zeros, or `auto`, leave it free.', live=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.targets is not None and len(self.targets) % 3:
            raise InputError(f'targets needs x, y and z for each target, but has {len(self.targets)} values')
        if self.orientations and 3 * len(self.orientations) != 4 * len(self.targets or ()):
            raise InputError(f'orientations needs four values for each of targets, but has {len(self.orientations)}')

    def sequence(self, arm: Arm) -> list[TipTarget]:
        points = np.reshape(self.targets, (-1, 3)) if self.targets else demo_targets(arm)
        quaternions = np.reshape(self.orientations or np.zeros(4 * len(points)), (-1, 4))
        return [TipTarget.at(point, turn if turn.any() else None) for point, turn in zip(points, quaternions)]


@dataclass(frozen=True)
class ViewerSettings(Settings):
    host: str = setting('127.0.0.1', '', 'The address to serve on. Whoever can reach it can move the arm.', live=False)
    port: int = setting(8080, '', 'The port to serve on.', minimum=1, maximum=65535, live=False)
