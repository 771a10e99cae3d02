"""Real arms, made-up arms, and Pinocchio's reading of either."""

import re
import sys
from functools import cache
from pathlib import Path

import numpy as np

from robocontrol_ros import Arm

BUNDLED = ['two_link', 'three_link', 'rpp', 'arm7']
# Every fixed-base arm in example-robot-data, and its tip.
REAL = {
    'ur5_robot': 'tool0',
    'panda': 'panda_hand_tcp',
    'kinova': 'j2s6s200_end_effector',
    'xarm7': 'link_eef',
    'ur3_robot': 'tool0',
    'ur3_gripper': 'tool0',
    'ur3_joint_limited_robot': 'tool0',
    'ur5_gripper': 'tool0',
    'ur5_joint_limited_robot': 'tool0',
    'ur10_robot': 'tool0',
    'ur10_joint_limited_robot': 'tool0',
    'panda_collision': 'panda_hand_tcp',
    'so100': 'gripper',
    'so101': 'gripper_frame_link',
    'z1': 'link06',
    'baxter': 'left_gripper',
    'bravo7_no_ee': 'contact_point',
    'bravo7_gripper': 'grasping_poing',
    'double_pendulum': '',
    'double_pendulum_simple': '',
    'double_pendulum_continuous': '',
    'TwoDofs': 'Tip',
    'finger_edu': 'finger_tip_link',
    'talos_left_arm': 'arm_left_7_link',
    'allegro_left_hand': 'link_3.0_tip',
    'allegro_right_hand': 'link_15.0_tip',
}
HOME = {
    'ur5_robot': [0, -1.2, 1.4, -1.7, -1.5, 0],
    'heavy_ur5': [0, -1.2, 1.4, -1.7, -1.5, 0],
    'panda': [0, -0.785, 0, -2.356, 0, 1.571, 0.785],
    'xarm7': [0, -0.3, 0, 1.0, 0, 1.2, 0],
    'arm7': [0, 0.5, 0, 1.3, 0, 0.9, 0],
    'two_link': [np.pi / 4, 3 * np.pi / 8],
    'three_link': [0.8, -1.0, -0.7],
    'rpp': [0.2, 0.3, 0.3],
}


def real_path(name):
    folders = (Path(entry, 'share/example-robot-data/robots') for path in sys.path for entry in Path(path).parents)
    return next(next(folder for folder in folders if folder.is_dir()).rglob(f'{name}.urdf'))


@cache
def load(name):
    if name == 'heavy_ur5':
        pattern = r'\b(mass value|i[xyz][xyz]|effort)="([^"]+)"'
        text = re.sub(pattern, lambda m: f'{m[1]}="{100 * float(m[2])}"', load('ur5_robot').urdf)
        return Arm.from_string(text, 'tool0')
    return Arm.from_urdf(real_path(name), REAL[name]) if name in REAL else Arm.from_urdf(name)


def home(name):
    return np.array(HOME[name], dtype=float)


def nearby(name):
    """The home posture, moved by 0.4 rad at each joint."""
    return home(name) + 0.4 * (-1.0) ** np.arange(len(HOME[name]))


def random_posture(arm, random):
    lower, upper = np.maximum(arm.lower_limits, -3.1), np.minimum(arm.upper_limits, 3.1)
    return lower + (upper - lower) * random.uniform(0.03, 0.97, len(arm))


def words(values):
    return ' '.join(repr(float(value)) for value in values)


def link(name, mass=1.0, centre=(0.1, 0, 0), moments=(0.01, 0.01, 0.01), rpy=(0, 0, 0)):
    xx, yy, zz = map(float, moments)
    return (
        f'<link name="{name}"><inertial><origin xyz="{words(centre)}" rpy="{words(rpy)}"/><mass value="{float(mass)}"/>'
        f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
    )


def joint(
    name, parent, child, kind='revolute', xyz=(0.2, 0, 0), rpy=(0, 0, 0), axis=(0, 1, 0), limit=(-3, 3, 100, 3), more=''
):
    lower, upper, effort, velocity = map(float, limit)
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/><axis xyz="{words(axis)}"/>'
        f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="{velocity}"/>{more}</joint>'
    )


def robot(*parts, version=''):
    stated = f' version="{version}"' * bool(version)
    return f'<robot name="made_up"{stated}><link name="l0"/>' + '\n'.join(parts) + '</robot>'


def snake(joints, length=2.0, effort=500):
    """Equal links whose axes take turns."""
    step = (length / joints, 0, 0)
    parts = [
        link(f'l{i + 1}', 10 / joints, np.divide(step, 2), [0.01 / joints] * 3)
        + joint(f'j{i}', f'l{i}', f'l{i + 1}', xyz=step, axis=(0, i % 2, 1 - i % 2), limit=(-1.5, 1.5, effort, 3))
        for i in range(joints)
    ]
    return robot(*parts)


def mounted(kind, axis=(0, 0, 1)):
    """Three joints on a slanted `mount`, which a joint of this kind carries. The carriage also has a mast."""
    carriage = link('carriage'), joint('carrier', 'l0', 'carriage', kind, axis=axis)
    mast = link('mast'), joint('pan', 'carriage', 'mast')
    mount = link('mount'), joint('bolts', 'carriage', 'mount', 'fixed', (0.1, 0.2, 0.5), (0.4, 0.2, 1))
    parents = 'mount', 'l1', 'l2'
    arm = (link(f'l{i}') + joint(f'j{i}', parents[i - 1], f'l{i}', axis=(0, i > 1, i == 1)) for i in (1, 2, 3))
    return robot(*carriage, *mast, *mount, *arm)


def skewed_chain(seed, kinds, branch=False):
    """Skewed axes, turned frames and turned inertias; with `branch`, a side arm that is not on the chain."""
    random = np.random.default_rng(seed)

    def body(name):
        moments = random.uniform(0.5, 1, 3) * 10 ** random.uniform(-3, -1)
        return link(name, 10 ** random.uniform(-1, 1), random.normal(0, 0.1, 3), moments, random.uniform(-3, 3, 3))

    def hinge(name, parent, child, kind):
        span = random.uniform(0.15, 0.4) if kind == 'prismatic' else random.uniform(1.5, 3)
        origin, axis = (random.normal(0, 0.15, 3), random.uniform(-3, 3, 3)), random.normal(size=3)
        return joint(name, parent, child, kind, *origin, axis, (-span, span, 1e3, random.uniform(1, 3)))

    parts = [body(f'l{i + 1}') + hinge(f'j{i}', f'l{i}', f'l{i + 1}', kind) for i, kind in enumerate(kinds)]
    if branch:
        parts.append(body('side') + hinge('side_joint', 'l1', 'side', 'revolute'))
    return Arm.from_string(robot(*parts), f'l{len(kinds)}')


class Peer:
    """Pinocchio's own model of the arm's URDF, with the joints off the chain locked."""

    def __init__(self, arm):
        import pinocchio

        self.pin = pinocchio
        full = pinocchio.buildModelFromXML(arm.urdf)
        locked = [i for i, name in enumerate(full.names) if i and name not in arm.joint_names]
        self.model = pinocchio.buildReducedModel(full, locked, pinocchio.neutral(full))
        self.data, self.tip = self.model.createData(), arm.tip

    def __call__(self, function, q, *arguments):
        """Pinocchio holds a continuous joint as a cosine and a sine."""
        packed = self.pin.integrate(self.model, self.pin.neutral(self.model), np.array(q, dtype=float))
        return np.array(getattr(self.pin, function)(self.model, self.data, packed, *arguments))

    def frame(self, name):
        return self.model.getFrameId(name or self.tip, self.pin.BODY)

    def pose(self, q, frame=None):
        self('framesForwardKinematics', q)
        return self.data.oMf[self.frame(frame)].homogeneous

    def jacobian(self, q, frame=None):
        return self('computeFrameJacobian', q, self.frame(frame), self.pin.LOCAL_WORLD_ALIGNED).reshape(6, -1)

    def mass(self, q):
        upper = np.triu(self('crba', q))
        return upper + np.triu(upper, 1).T

    def step(self, q, v, torque, dt, damping=0.0):
        """Semi-implicit Euler, with implicit damping."""
        D = np.broadcast_to(damping, len(q))
        v = v + dt * np.linalg.solve(self.mass(q) + dt * np.diag(D), torque - self('nonLinearEffects', q, v) - D * v)
        return q + dt * v, v
