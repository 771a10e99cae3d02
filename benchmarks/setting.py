"""What the benchmarks share: the real arms, and a line about the machine."""

import os
import platform
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

from robocontrol_ros import Arm, Obstacle
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import CollisionSettings
from robocontrol_ros.model.packages import find_mesh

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


def clutter(arm: Arm, home: np.ndarray, count: int) -> dict[str, Obstacle]:
    """Boxes, balls and cylinders of 5 to 15 cm, all over the arm's reach, and at least 3 cm from it at home."""
    random, scene = np.random.default_rng(0), Scene(arm, shapes_of(arm))
    scene.configure(CollisionSettings(collision_margin=0.03))
    clearance, found = scene.clearance(), {}
    clearance.allow_overlaps(home)
    while len(found) < count:
        shape, numbers = (('box', 3), ('sphere', 1), ('cylinder', 2))[len(found) % 3]
        size = random.uniform(0.05, 0.15, numbers) / (2 if shape != 'box' else 1)
        obstacle = Obstacle(shape, size, random.uniform((-0.8, -0.8, 0), (0.8, 0.8, 1)))
        scene.put('trial', obstacle, 0)
        if clearance.tightest(home)[1] < 0:
            found[f'obstacle{len(found)}'] = obstacle
        scene.remove('trial', -1)
    return found


def pinocchio_model(arm: Arm) -> pin.Model:
    """Pinocchio's own reading of the URDF, with the joints off the chain locked."""
    full = pin.buildModelFromXML(arm.urdf)
    locked = [i for i, name in enumerate(full.names) if i and name not in arm.joint_names]
    return pin.buildReducedModel(full, locked, pin.neutral(full))


def urdf_for_mujoco(arm: Arm, collisions: bool = False) -> str:
    """The masses and joints, and the collision geometry if it is asked for. Joints off the chain are welded."""
    kept = {'inertial', 'parent', 'child', 'origin', 'axis', 'limit', 'dynamics'}
    if collisions:
        kept.add('collision')
    source, robot = ElementTree.fromstring(arm.urdf), ElementTree.Element('robot', name='arm')
    for part in source.findall('link') + source.findall('joint'):
        bare = ElementTree.SubElement(robot, part.tag, part.attrib)
        bare.extend(each for each in part if each.tag in kept)
        if part.tag == 'joint' and part.get('name') not in arm.joint_names:
            bare.set('type', 'fixed')
    for mesh in robot.iter('mesh'):
        mesh.set('filename', str(find_mesh(mesh.get('filename'), arm.path)))
    # Fusing the static bodies would take the tip's away.
    robot.append(ElementTree.fromstring('<mujoco><compiler fusestatic="false" strippath="false"/></mujoco>'))
    return ElementTree.tostring(robot, encoding='unicode')


def machine() -> str:
    lines = Path('/proc/cpuinfo').read_text().splitlines()
    processor = next((line.split(':')[1].strip() for line in lines if line.startswith('model name')), 'unknown CPU')
    return f'{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}'
