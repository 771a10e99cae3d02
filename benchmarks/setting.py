"""What the benchmarks share: the real arms, and a line about the machine."""

import os
import platform
import sysconfig
from pathlib import Path

import numpy as np
import pinocchio as pin

from robocontrol_ros import Arm

ROBOTS = Path(sysconfig.get_path('purelib'), 'cmeel.prefix/share/example-robot-data/robots')
ARMS = {
    'UR5': ('ur_description/urdf/ur5_robot.urdf', 'tool0', [0, -1.2, 1.4, -1.7, -1.5, 0]),
    'Panda': ('panda_description/urdf/panda.urdf', 'panda_hand_tcp', [0, -0.785, 0, -2.356, 0, 1.571, 0.785]),
}


def real_arm(name: str) -> tuple[Arm, np.ndarray]:
    file, tip, home = ARMS[name]
    return Arm.from_urdf(ROBOTS / file, tip), np.array(home, dtype=float)


def chain_of(joints: int) -> Arm:
    """Two metres and ten kilograms of equal links, whose axes take turns."""
    step, inertia = 2 / joints, 0.01 / joints
    parts = [
        f'<link name="l{i + 1}"><inertial><origin xyz="{step / 2} 0 0"/><mass value="{10 / joints}"/>'
        f'<inertia ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
        f'<joint name="j{i}" type="revolute"><parent link="l{i}"/><child link="l{i + 1}"/><origin xyz="{step} 0 0"/>'
        f'<axis xyz="0 {i % 2} {1 - i % 2}"/><limit lower="-1.5" upper="1.5" effort="500" velocity="3"/></joint>'
        for i in range(joints)
    ]
    tip = f'<link name="tip"/><joint name="t" type="fixed"><parent link="l{joints}"/><child link="tip"/>'
    tip += f'<origin xyz="{step} 0 0"/></joint>'
    return Arm.from_string(f'<robot name="chain"><link name="l0"/>{"".join(parts)}{tip}</robot>')


def pinocchio_model(arm: Arm) -> pin.Model:
    """Pinocchio's own reading of the URDF, with the joints off the chain locked."""
    full = pin.buildModelFromXML(arm.urdf)
    locked = [i for i, name in enumerate(full.names) if i and name not in arm.joint_names]
    return pin.buildReducedModel(full, locked, pin.neutral(full))


def machine() -> str:
    lines = Path('/proc/cpuinfo').read_text().splitlines()
    processor = next((line.split(':')[1].strip() for line in lines if line.startswith('model name')), 'unknown CPU')
    return f'{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}'
