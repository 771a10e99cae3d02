"""Controllers that between them use each hook and attribute of `Controller`."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from robocontrol_ros import (
    Arm,
    Controller,
    ControllerSettings,
    JointTarget,
    Plant,
    PlantSettings,
    RobocontrolError,
    setting,
    simulate,
)

arm, q, rest = Arm.from_urdf('arm7'), np.array([0, 0.5, 0, 1.3, 0, 0.9, 0]), np.zeros(7)


@dataclass(frozen=True)
class SpringSettings(ControllerSettings):
    rate: float = setting(8.0, '1/s', 'The natural frequency.', minimum=0)


class Spring(Controller):
    settings_type = SpringSettings

    def prepare(self):
        self.calls = ['prepare']
        self.complaint = ''

    def adopt(self, settings):
        if settings.rate > 50:
            raise ValueError('too stiff')
        super().adopt(settings)
        self.kp, self.kv = settings.rate**2, 2 * settings.rate
        self.calls.append('adopt')

    def begin(self, state):
        self.calls.append('begin')
        super().begin(state)

    def aim(self, target):
        self.calls.append('aim')
        super().aim(target)

    def torque(self, state):
        self.calls.append('torque')
        error, lag = state.error_to(self.goal.positions), self.goal.velocities - state.velocities
        return state.mass @ (self.kp * error + self.kv * lag) + state.coriolis + state.gravity

    def problem(self):
        return self.complaint or super().problem()

    def close(self):
        self.calls.append('close')
        super().close()

    def called(self):
        calls, self.calls = self.calls, []
        return calls


def hooks_are_called_in_order():
    spring, target = Spring(arm), JointTarget(q + 0.01)
    assert spring.called() == ['prepare', 'adopt'] and spring.settings == SpringSettings()
    assert spring.target is None and not spring.started
    spring.set_target(target)
    assert spring.called() == [] and spring.target is target
    spring.step(q, rest, 0.001)
    assert spring.called() == ['begin', 'aim', 'torque'] and spring.started
    spring.set_target(JointTarget(q + 0.01))  # The same again is no new target.
    spring.tick(q, rest, 0.001)
    assert spring.called() == ['torque']
    spring.set_target(JointTarget(q - 0.01))
    assert spring.called() == ['aim']
    spring.interrupt()
    assert not spring.started
    spring.step(q, rest, 0.001)
    spring.close()
    assert spring.called() == ['begin', 'aim', 'torque', 'close']


def the_goal_is_the_latest_target():
    spring = Spring(arm)
    assert_allclose(spring.step(q, rest, 0.001), arm.gravity(q), atol=1e-9)
    assert_array_equal(spring.goal.positions, q)
    spring.set_target(JointTarget(q + 0.01, rest + 0.05))
    assert_allclose(spring.tick(q, rest, 0.001), arm.inverse_dynamics(q, rest, rest + 64 * 0.01 + 16 * 0.05))
    spring.set_target(JointTarget(q + 0.8, rest - 0.3))
    spring.step(q, rest, 0.001)
    assert_array_equal(spring.goal.positions, q + 0.8)
    assert_array_equal(spring.goal.velocities, rest - 0.3)
    pose = arm.forward_kinematics(q + 0.2)
    spring.set_target(pose)
    spring.step(q, rest, 0.001)
    assert_allclose(arm.forward_kinematics(spring.goal.positions), pose, atol=1e-4)
    assert not spring.goal.velocities.any()


def settings_change_whole_or_not_at_all():
    spring = Spring(arm, SpringSettings(rate=5))
    spring.set_target(JointTarget(q + 0.01))
    for bad, error in ((SpringSettings(rate=60), ValueError), (ControllerSettings(), RobocontrolError)):
        try:
            spring.configure(bad)
        except error:
            assert_allclose(spring.step(q, rest, 0.001), arm.inverse_dynamics(q, rest, rest + 25 * 0.01))
        else:
            raise AssertionError(f'{bad} was taken')
    spring.configure(SpringSettings(rate=10, payload_mass=0.5, payload_centre=(0, 0, 0.05)))
    loaded = arm.with_payload(0.5, (0, 0, 0.05))
    assert_allclose(spring.arm.gravity(q), loaded.gravity(q))
    assert_allclose(spring.step(q, rest, 0.001), loaded.inverse_dynamics(q, rest, rest + 100 * 0.01))


def an_interruption_fades_the_law_in_or_forgets_the_target():
    spring = Spring(arm, SpringSettings(soft_start=0.1))
    spring.set_target(JointTarget(q + 0.01))
    spring.step(q, rest, 0.01)
    spring.interrupt()
    for tick in range(15):
        expected = arm.inverse_dynamics(q, rest, rest + min(1, tick / 10) * 64 * 0.01)
        assert_allclose(spring.step(q, rest, 0.01), expected, atol=1e-9)
    spring.interrupt(keep_target=False)
    spring.step(q - 0.2, rest, 0.01)
    assert spring.target is None
    assert_array_equal(spring.goal.positions, q - 0.2)


def the_status_measures_to_the_target_and_has_the_problem():
    spring, pose = Spring(arm), arm.forward_kinematics(q + (0.3, 0, 0, 0, 0, 0, 0))
    spring.set_target(pose)
    spring.step(q, rest, 0.001)
    status = spring.status()
    assert_allclose((status.distance, status.angle), (2 * np.hypot(*pose[:2, 3]) * np.sin(0.15), 0.3))
    assert status.singular_value > 0 and status.problem == ''
    spring.set_target(JointTarget(arm.upper_limits + 1))
    assert 'past its limit' in spring.status().problem
    spring.complaint = 'the gripper is open'
    assert spring.status().problem == 'the gripper is open'


class Glide(Controller):
    def torque(self, state):
        self.wanted_velocity = np.full(len(self.arm), 0.2)
        return state.gravity


def friction_is_compensated_at_the_wanted_velocity():
    assert arm.damping.all()
    assert_allclose(Glide(arm).step(q, rest, 0.001), arm.gravity(q) + 0.2 * arm.damping)


class Press(Controller):
    def torque(self, state):
        self.exerted = state.jacobian.T @ (0, 0, -2, 0, 0, 0)
        return state.gravity + self.exerted


def the_observer_leaves_what_is_exerted_alone():
    press = Press(arm, ControllerSettings(observer_bandwidth=10))
    for _ in range(500):  # against a table, so that nothing moves
        assert_allclose(press.step(q, rest, 0.001), arm.gravity(q) - 2 * arm.jacobian(q)[2], atol=1e-6)


class Ramp(Controller):
    """Keeps a goal of its own, and calls none of the base class's hooks."""

    def __init__(self, arm, seconds):
        super().__init__(arm)
        self.seconds = seconds

    def begin(self, state):
        self.origin, self.since = state.positions.copy(), state.time

    def aim(self, target):
        pass

    def torque(self, state):
        share = min(1, (state.time - self.since) / self.seconds)
        error = self.origin + share * (self.target.positions - self.origin) - state.positions
        return self.arm.inverse_dynamics(state.positions, state.velocities, 400 * error - 40 * state.velocities)


def a_law_may_do_without_the_goal():
    two_link = Arm.from_urdf('two_link')
    ramp = Ramp(two_link, seconds=2)
    ramp.set_target(JointTarget([1.2, 0.8]))
    run = simulate(ramp, Plant(two_link, PlantSettings(initial_positions=[0.8, 1.2])), duration=3)
    behind = 0.2 * 40 / 400  # the speed, times kv / kp
    assert_allclose(run.positions[1000], (1 - behind, 1 + behind), atol=1e-3)
    assert_allclose(run.positions[-1], (1.2, 0.8), atol=1e-5)


hooks_are_called_in_order()
the_goal_is_the_latest_target()
settings_change_whole_or_not_at_all()
an_interruption_fades_the_law_in_or_forgets_the_target()
the_status_measures_to_the_target_and_has_the_problem()
friction_is_compensated_at_the_wanted_velocity()
the_observer_leaves_what_is_exerted_alone()
a_law_may_do_without_the_goal()
