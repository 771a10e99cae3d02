"""Real arms' joints, as published: what the vendors' URDFs leave out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from setting import ARMS as PLAIN_ARMS
from setting import ROBOTS

from robocontrol_ros import Arm

VARIANTS = ('geared', 'rough', 'ideal')


@dataclass(frozen=True)
class GearedArm:
    """The truth about an arm. A controller is given only `model`. Sensors and delay are assumed, not published."""

    urdf: str
    tip: str
    home: list[float]
    armature: list[float]  # kg m²
    friction: list[float]  # N m, Coulomb
    damping: list[float]  # N m s/rad
    encoder_counts: int = 2**17  # in a turn
    velocity_noise: float = 0.002  # rad/s, standard deviation
    delay: int = 2  # ticks from a command to its torque
    stall_torque: float = np.inf  # N m, for motors that are weaker than the URDF says
    stiction: float = 0.0  # extra friction at rest, as a share of Coulomb's
    mass_error: float = 0.0  # share by which the links are alternately heavier and lighter
    payload: float = 1.0  # kg, in the payload trial
    radius: float = 0.1  # m, in the circle trial

    @cached_property
    def model(self) -> Arm:
        return Arm.from_urdf(ROBOTS / self.urdf, self.tip)

    def variant(self, name: str) -> 'GearedArm':
        """'rough' has faults that identification has no term for. 'ideal' is the URDF, behind the same sensors."""
        model = self.model
        changes = {
            'geared': {},
            'rough': {'stiction': 0.4, 'mass_error': 0.05, 'delay': 3},
            'ideal': {'armature': [0.0] * len(model), 'friction': list(model.friction), 'damping': list(model.damping)},
        }
        return replace(self, **changes[name])


# MuJoCo Menagerie, franka_fr3/fr3.xml.
_PANDA = GearedArm(
    urdf='panda_description/urdf/panda.urdf',
    tip='panda_hand_tcp',
    home=[0, -0.3, 0, -2.2, 0, 1.9, 0.785],
    armature=[0.195, 0.195, 0.195, 0.195, 0.074, 0.074, 0.074],
    friction=[1.137, 1.137, 1.137, 1.137, 0.763, 0.44, 0.248],
    damping=[0.21] * 7,
)
ARMS = {
    'panda': _PANDA,
    # Armature: RobotLocomotion/models, panda_arm.urdf. Friction: half the height of the sigmoids of Gaz et al. (2019).
    'panda_gaz': replace(
        _PANDA,
        armature=[0.606, 0.606, 0.462, 0.462, 0.206, 0.206, 0.206],
        friction=[0.273, 0.436, 0.320, 0.640, 0.420, 0.152, 0.282],
        damping=[0.003] * 7,
    ),
    # shamilmamedov/dynamic_calibration, UR10E_parameters.txt, which was fitted to a real UR10e.
    'ur10': GearedArm(
        urdf='ur_description/urdf/ur10_robot.urdf',
        tip='tool0',
        home=[0, -1.4, 1.7, -1.87, -1.57, 0],
        armature=[0, 3.743, 0, 0.071, 0.234, 0.437],
        friction=[12.55, 13.27, 4.99, 2.00, 2.69, 2.30],
        damping=[21.26, 20.22, 10.38, 3.58, 2.49, 3.03],
    ),
    # MuJoCo Menagerie, ufactory_xarm7, whose friction the URDF also states. The armature is an assumption.
    'xarm7': GearedArm(
        urdf='xarm_description/urdf/xarm7.urdf',
        tip='link_eef',
        home=[0, -0.1, 0, 1.1, 0, 1.2, 0],
        armature=[0.1] * 7,
        friction=[1.0] * 7,
        damping=[10, 10, 5, 5, 5, 2, 2],
    ),
    # MuJoCo Menagerie, robotstudio_so101/so101.xml: the STS3215 servo.
    'so101': GearedArm(
        urdf='so_arm_description/urdf/so101.urdf',
        tip='gripper_frame_link',
        home=[0, -0.3, 0.4, 0.7, 0],
        armature=[0.028] * 5,
        friction=[0.052] * 5,
        damping=[0.6] * 5,
        encoder_counts=4096,
        velocity_noise=0.02,
        stall_torque=2.94,
        payload=0.1,
        radius=0.04,
    ),
}
# Its joints have not been published, so it serves only as an ideal arm.
UR5 = GearedArm(*PLAIN_ARMS['UR5'], armature=[0.0] * 6, friction=[0.0] * 6, damping=[0.0] * 6)
