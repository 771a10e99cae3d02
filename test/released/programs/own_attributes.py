"""Names that the release left free stay a subclass's own: nothing reads them, and nothing overwrites them."""

from dataclasses import replace

from numpy.testing import assert_array_equal

from robocontrol_ros import Arm, Controller, Ilqr, JointPd, Osc, Plant, PlantSettings, simulate

arm = Arm.from_urdf('two_link')
OWN = {'reference': 'PO-1234', 'constraints': ['keep upright'], 'task': 'pour', 'supervisor': None}


class Springs(Controller):
    def torque(self, state):
        error = state.error_to(self.goal.positions)
        return state.mass @ (64 * error - 16 * state.velocities) + state.coriolis + state.gravity


class Labels:
    def label(self):
        for name, value in OWN.items():
            setattr(self, name, value)


class Early(Labels):
    def prepare(self):
        super().prepare()
        self.label()


class Late(Labels):
    def __init__(self, arm):
        super().__init__(arm)
        self.label()


class OnTheClass:
    reference, constraints, task, supervisor = OWN.values()


def torques(controller):
    plant = Plant(arm, PlantSettings(initial_positions=[0.8, 1.2]))
    controller.set_target([0.5, 0, 1.5])
    simulate(controller, plant, duration=0.1, dt=0.002)
    controller.configure(replace(controller.settings, max_joint_speed=2))
    controller.interrupt()
    run = simulate(controller, plant, duration=3, dt=0.002)
    assert run.errors[-1] < 1e-3 and controller.status().distance < 1e-3
    controller.close()
    return run.torques


for law in (Springs, JointPd, Osc, Ilqr):
    plain = torques(law(arm))
    for way in (Early, Late, OnTheClass):

        class Labelled(way, law):
            pass

        labelled = Labelled(arm)
        assert_array_equal(torques(labelled), plain, f'{law.__name__}, {way.__name__}')
        assert all(getattr(labelled, name) is value for name, value in OWN.items())
