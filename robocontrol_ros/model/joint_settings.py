"""What a real joint has that a URDF leaves out, or gets wrong."""

from dataclasses import dataclass

from robocontrol_ros.model.arm import Arm
from robocontrol_ros.settings import Gains, Settings, setting


@dataclass(frozen=True, kw_only=True)
class JointSettings(Settings):
    armature: Gains | None = setting(
        None, 'kg·m² or kg', "Each rotor's inertia times its gear ratio squared. `auto` is none.", minimum=0
    )
    joint_damping: Gains | None = setting(None, 'N·m·s or N·s/m', "Viscous friction. `auto` is the URDF's.", minimum=0)
    joint_friction: Gains | None = setting(None, 'N·m or N', "Coulomb friction. `auto` is the URDF's.", minimum=0)

    def joints_of(self, arm: Arm) -> Arm:
        """The arm with these joints. Raises if a list has the wrong length."""
        armature, damping, friction = (
            None if getattr(self, name) is None else self.each(name, len(arm))
            for name in ('armature', 'joint_damping', 'joint_friction')
        )
        return arm.with_joints(armature=armature, damping=damping, friction=friction)
