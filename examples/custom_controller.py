"""A controller of your own. It gets targets, parameters, limits and diagnostics from the shell.

python custom_controller.py --ros-args -p urdf:=arm7 -p slope:=8
"""

from dataclasses import dataclass

import numpy as np

from robocontrol_ros import Controller, ControllerSettings, run_controller, setting


@dataclass(frozen=True)
class SlidingSettings(ControllerSettings):
    slope: float = setting(6.0, '1/s', 'How fast the error decays on the surface.', minimum=0)
    gain: float = setting(15.0, 'rad/s²', 'The most acceleration toward the surface.', minimum=0)


class SlidingMode(Controller):
    """u = M gain tanh(s / 0.5) + c + g drives s = slope (q* − q) − q̇ to zero."""

    settings_type = SlidingSettings

    def torque(self, state):
        # The velocity on the surface. Stating it has the joints' friction compensated.
        self.wanted_velocity = self.settings.slope * state.error_to(self.goal.positions)
        surface = self.wanted_velocity - state.velocities
        return state.mass @ (self.settings.gain * np.tanh(surface / 0.5)) + state.coriolis + state.gravity


if __name__ == '__main__':
    run_controller(SlidingMode, 'sliding_mode_controller')
