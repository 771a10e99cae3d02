import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from robocontrol_ros import Arm, Plant, PlantSettings, RobocontrolError
from support import needs_peers
from support.arms import Peer, home, joint, link, load, robot


def wheel(inertia=1e-4, damping=0, friction=0, limit=(-100, 100, 10, 100), **settings):
    dynamics = f'<dynamics damping="{damping}" friction="{friction}"/>'
    urdf = robot(link('l1', 1, (0, 0, 0), [inertia] * 3), joint('j', 'l0', 'l1', limit=limit, more=dynamics))
    return Plant(Arm.from_string(urdf), PlantSettings(**settings))


def drive(plant, torque, seconds, dt=1e-3):
    for _ in range(round(seconds / dt)):
        plant.command(np.broadcast_to(torque, len(plant.arm)))
        plant.step(dt)
    return plant


@needs_peers
@pytest.mark.parametrize('name', ['two_link', 'three_link', 'ur5_robot'])
@pytest.mark.parametrize('dt', [1e-3, 1e-2])
def test_unpowered_arm_falls_like_a_fine_reference(name, dt):
    arm, q0 = load(name), home(name)
    peer, n = Peer(arm), len(arm)

    def rate(_, x):
        return np.concatenate([x[n:], peer('aba', x[:n], x[n:], np.zeros(n))])

    fallen = solve_ivp(rate, (0, 0.15), np.concatenate([q0, np.zeros(n)]), rtol=1e-10, atol=1e-12).y[:n, -1] - q0
    ours = drive(Plant(arm, PlantSettings(initial_positions=q0)), 0, 0.15, dt).positions - q0
    assert np.linalg.norm(ours - fallen) < 0.02 * np.linalg.norm(fallen)


def test_unpowered_arm_keeps_its_energy():
    arm = load('two_link')
    plant = Plant(arm, PlantSettings(initial_positions=(-1, 0.3)))

    def energy():
        (a, b), v = plant.positions, plant.velocities
        return v @ arm.mass_matrix((a, b)) @ v / 2 + 9.81 * (1.5 * np.sin(a) + 0.5 * np.sin(a + b) + 2)

    start = energy()
    drive(plant, 0, 5)
    assert energy() == pytest.approx(start, rel=0.02)


def test_a_light_wrist_with_heavy_damping_and_friction_is_stable():
    assert drive(wheel(damping=1, friction=1), 3, 0.1).velocities[0] == pytest.approx((3 - 1) / 1)


def test_friction_holds_a_joint_exactly_and_stops_it():
    assert drive(wheel(friction=1), 0.99, 0.1).positions[0] == pytest.approx(0, abs=1e-12)
    coasting = drive(wheel(1, friction=1), 2, 1)
    assert drive(coasting, 0, 1.5).positions[0] == pytest.approx(1, rel=0.01)
    assert coasting.velocities[0] == pytest.approx(0, abs=1e-12)


def test_a_stop_holds_without_bouncing_and_lets_go():
    plant = drive(wheel(1, limit=(-1, 0.1, 10, 100)), 10, 0.5)
    assert_allclose([*plant.positions, *plant.velocities], (0.1, 0), atol=1e-9)
    assert drive(plant, -1, 0.1).velocities[0] == pytest.approx(-0.1)


def test_a_joint_at_its_stop_still_carries_the_others():
    arm = load('rpp')
    plant = drive(Plant(arm, PlantSettings(initial_positions=(0, 0.6, 0.6))), (1, 50, 0), 0.2)
    assert plant.velocities[0] == pytest.approx(0.2 / arm.mass_matrix((0, 0.6, 0.6))[0, 0], rel=1e-6)


def test_effort_is_clipped():
    assert drive(wheel(1), 1e9, 0.1).velocities[0] == pytest.approx(10 * 0.1)


def test_brakes_hold_before_the_first_command_and_after_the_timeout():
    plant = Plant(load('two_link'))
    plant.step(0.5)
    assert not plant.positions.any()
    drive(plant, 0, 0.001)
    for _ in range(99):
        plant.step(1e-3)
    assert plant.velocities.any()
    fallen = plant.positions.copy()
    plant.step(1e-3)
    assert not plant.velocities.any() and np.array_equal(plant.positions, fallen)


def test_a_command_arrives_after_the_delay():
    assert drive(wheel(1, delay=0.005), 1, 0.02).velocities[0] == pytest.approx(0.015)


def test_the_motor_lags_by_its_time_constant():
    assert drive(wheel(1, actuator_time_constant=0.02), 1, 0.02).torque[0] == pytest.approx(1 - np.exp(-1))


def test_payload_and_push_load_the_tip():
    arm, q = load('two_link'), home('two_link')
    plant = Plant(arm, PlantSettings(initial_positions=q, payload_mass=2))
    plant.push = np.array([5.0, 0, 0, 0, 0, 0])
    drive(plant, arm.gravity(q) - arm.jacobian(q)[:3].T @ (5, 0, -2 * 9.81), 0.1)
    assert_allclose(plant.positions, q, atol=1e-9)


def test_mass_error_and_noise_are_seeded():
    speeds = {round(drive(wheel(1, mass_error=0.2, seed=seed), 1, 0.012).velocities[0], 9) for seed in range(8)}
    assert speeds == {0.01, 0.015}
    first, again, other = ([wheel(position_noise=1e-4, seed=seed)] for seed in (1, 1, 2))
    noise, same, different = ([plant.measure()[0][0] for _ in range(2000)] for (plant,) in (first, again, other))
    assert noise == same != different
    assert np.std(noise) == pytest.approx(1e-4, rel=0.1)


@pytest.mark.parametrize(('start', 'cause'), [((0, 0), '2 values'), ((0, 0, 5), "'descend' at 5, outside")])
def test_a_bad_start_is_named(start, cause):
    with pytest.raises(RobocontrolError, match=cause):
        Plant(load('rpp'), PlantSettings(initial_positions=start))


def rotor(**settings):
    """One level joint whose link has an inertia of 0.02 about it."""
    arm = Arm.from_string(robot(link('l1'), joint('j', 'l0', 'l1', axis=(0, 0, 1))))
    return Plant(arm, PlantSettings(command_timeout=0, **settings))


def speed_after(plant, torque, seconds):
    plant.command([torque])
    plant.step(seconds)
    return plant.velocities[0]


def test_armature_damping_and_friction_take_the_place_of_the_urdfs():
    plant = rotor(armature=0.48, joint_damping=2, joint_friction=1)
    assert speed_after(plant, 3, 0.25) == pytest.approx(1 - np.exp(-1), rel=2e-3)


def test_stiction_holds_a_joint_at_rest_and_not_one_that_moves():
    plant = rotor(armature=0.98, joint_friction=1, stiction=0.4)
    assert speed_after(plant, 1.39, 1) == 0
    moving = speed_after(plant, 1.5, 0.5)
    assert speed_after(plant, 1.2, 1) - moving == pytest.approx(0.2, rel=1e-6)


def test_an_encoder_gives_the_nearest_step():
    assert rotor(initial_positions=[0.126], encoder_step=0.01).measure()[0] == pytest.approx(0.13)


def on_a_plane(normal, friction, below=0.0):
    """rpp, whose tip moves freely in all three directions, and a plane at its tip."""
    arm, q = load('rpp'), home('rpp')
    point = arm.forward_kinematics(q)[:3, 3] - (0, 0, below)
    settings = {'plane': (*point, *normal), 'plane_friction': friction, 'joint_damping': 0, 'joint_friction': 0}
    return Plant(arm, PlantSettings(initial_positions=q, **settings))


def press(plant, force, seconds):
    """Returns the tip's velocity."""
    for _ in range(round(seconds / 1e-3)):
        J = plant.arm.jacobian(plant.positions)[:3]
        drive(plant, plant.arm.gravity(plant.positions) + J.T @ force, 1e-3)
    return J @ plant.velocities


@pytest.mark.parametrize('normal', [(0, 0, 1), (0.3, -0.2, 2)])
def test_a_plane_meets_a_force_inside_its_friction_cone(normal):
    plant, force = on_a_plane(normal, 0.5), np.array([1.0, 2, -10])
    assert_allclose(press(plant, force, 0.5), 0, atol=1e-8)
    assert_allclose(plant.contact_force, -force, atol=1e-6)


def test_a_sliding_tip_is_rubbed_against_its_motion():
    plant = on_a_plane((0, 0, 1), 0.2)
    velocity = press(plant, (3, 1, -10), 0.3)
    assert_allclose(plant.contact_force, (0, 0, 10) - 2 * velocity / np.linalg.norm(velocity), atol=0.01)


def test_a_plane_stops_a_falling_tip_and_does_not_hold_it_back():
    plant = on_a_plane((0, 0, 1), 0.3, below=0.05)
    assert press(plant, (0, 0, -10), 0.05)[2] < -0.1 and not plant.contact_force.any()
    press(plant, (0, 0, -10), 0.6)
    assert plant.positions[2] - home('rpp')[2] == pytest.approx(0.05 + 10 / 5e4, abs=1e-6)
    assert press(plant, (0, 0, 1), 0.1)[2] > 0.05 and not plant.contact_force.any()


@pytest.mark.parametrize(
    ('normal', 'cause'), [((0, 0, -1), 'the tip is 50 mm behind'), ((0, 0, 0), 'must not be zero')]
)
def test_a_bad_plane_is_named(normal, cause):
    with pytest.raises(RobocontrolError, match=cause):
        on_a_plane(normal, 0.3, below=0.05)
