"""What was written for the release, or by it, still works.

The files in programs/, parameters/ and saved/ stand for those that users have. When one fails, mend the package and
leave the file as it is.
"""

import csv
import json
import subprocess
import sys
from dataclasses import fields
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from robocontrol_ros import Arm, Ilqr, JointPd, JointTarget, Osc, Plant, PlantSettings, geometry, plan_reach
from support.processes import PATIENCE, robocontrol

HERE = Path(__file__).parent
PARAMETERS = HERE / 'parameters'
# One is a node, and the other runs for the tests of saved files.
PROGRAMS = sorted({path.stem for path in HERE.glob('programs/*.py')} - {'custom_controller', 'save_files'})
LAWS = {'joint_pd_controller': JointPd, 'osc_controller': Osc, 'ilqr_controller': Ilqr}
HOME, BENT = np.array([0, 0.5, 0, 1.3, 0, 0.9, 0]), np.array([0.8, 1.2])
load = cache(Arm.from_urdf)


def run_program(name, folder):
    command = [sys.executable, HERE / 'programs' / f'{name}.py']
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize('name', PROGRAMS)
def test_a_program_runs_and_its_assertions_hold(name, tmp_path):
    run_program(name, tmp_path)


# Parameter files


def values_in(name, node):
    sections = yaml.safe_load((PARAMETERS / f'{name}.yaml').read_text(encoding='utf-8'))
    return {k: v for key in ('/**', f'/**/{node}') for k, v in sections.get(key, {}).get('ros__parameters', {}).items()}


def compare(folder, text, *arguments):
    (folder / 'p.yaml').write_text(text, encoding='utf-8')
    result = robocontrol(folder, 'compare', '--json', '--params', 'p.yaml', *arguments)
    assert (result.returncode, result.stderr) == (0, '')
    return json.loads(result.stdout)


def text_of(*names):
    return '\n'.join((PARAMETERS / f'{name}.yaml').read_text(encoding='utf-8') for name in names)


def test_the_command_accepts_the_file_of_every_node(tmp_path):
    others = ('arm_simulator', 'arm_viewer', 'point_attractor', 'target_handle', 'target_sequence')
    report = compare(tmp_path, text_of(*LAWS, *others), '--arm', 'two_link', '--target', 1.2, 0, 0.8)
    assert {'joint_pd', 'osc', 'ilqr', 'mpc'} <= set(report['controllers'])
    assert all(figures['final_error'] < 1e-3 for figures in report['controllers'].values())


def test_the_command_follows_a_users_file(tmp_path):
    report = compare(tmp_path, text_of('user_cell'), *(f'--controller={law}' for law in ('joint_pd', 'osc', 'ilqr')))
    arm, target, figures = load('two_link'), np.array([0.9, 0, 1.2]), report['controllers']
    assert report['arm'] == arm.name and report['targets'] == [target.tolist()]
    goal = arm.inverse_kinematics(target, start=BENT)
    weight = arm.with_payload(0.5, (0.1, 0, 0)).gravity(goal)[0]
    # In simulated seconds, the least that the file's speed caps and duration allow.
    least = {
        'joint_pd': np.abs(goal - BENT).max() / 0.2,
        'osc': np.linalg.norm(target - arm.forward_kinematics(BENT)[:3, 3]) / 0.2,
        'ilqr': 3,
    }
    for law, seconds in least.items():
        assert figures[law]['final_error'] < 1e-4 and figures[law]['peak_torque'] > 0.99 * weight
        assert figures[law]['settling_time'] > 0.95 * seconds


# Only a node reads these. test_released_nodes.py reads them back.
OF_NODES = {
    *('start_enabled', 'forward_topic', 'forward_joints', 'pose_rate', 'velocity_filter'),
    *('realtime_priority', 'cpu_affinity', 'stock_executor'),
    *('rate', 'real_time_factor', 'lockstep', 'publish_clock', 'publish_velocity', 'push_time'),
}
# For each of the rest, a value other than the released one; a switch is turned over.
OTHER = {
    'actuator_time_constant': 0.02,
    'axes': ['x', 'y'],
    'bandwidth': 5,
    'command_timeout': 0.05,
    'delay': 0.02,
    'duration': 3,
    'horizon': 0.2,
    'initial_positions': HOME,
    'kp': 50,
    'kv': 10,
    'lapse_time': 0.05,
    'limit_margin': 0.3,
    'mass_error': 0.2,
    'max_angular_speed': 0.05,
    'max_joint_speed': 0.05,
    'max_speed': 0.02,
    'max_torque_rate': 20,
    'mode': 'mpc',
    'observer_bandwidth': 10,
    'observer_limit': 0.001,
    'payload_centre': (0, 0, 0.1),
    'payload_mass': 1,
    'plan_step': 0.05,
    'position_noise': 0.01,
    'posture_kp': 20,
    'posture_kv': 5,
    'replan_rate': 10,
    'seed': 1,
    'singular_threshold': 0.5,
    'singularity': 'truncate',
    'soft_start': 0,
    'task_directions': (1, 0, 1, 0, 1, 0),
    'velocity_noise': 0.01,
}
# What has to be set for it to matter.
BESIDE = {
    'horizon': {'mode': 'mpc'},
    'observer_limit': {'observer_bandwidth': 10},
    'payload_centre': {'payload_mass': 1},
    'replan_rate': {'mode': 'mpc'},
    'seed': {'position_noise': 0.01},
    'task_directions': {'axes': ['x', 'y']},
}


def controller_response(law, values):
    """The commands for an arm that is held near home, then straight, and then flung at its limits."""
    arm, rest = load('arm7'), np.zeros(7)
    controller = law(arm, law.settings_type(**values))
    controller.set_target(arm.forward_kinematics(HOME + 0.3))
    if law is Osc:
        controller.set_twist((0, 0.1, 0, 0, 0, 0))
    commands = [controller.step(HOME + 0.001 * tick, rest + 0.1, 0.01) for tick in range(40)]
    controller.interrupt()
    controller.set_target(arm.forward_kinematics(rest)[:3, 3] - (0, 0, 0.2))
    commands += [controller.step(rest, rest, 0.01) for _ in range(100)]
    commands += [controller.step(0.99 * arm.upper_limits, rest + speed, 0.01) for speed in (0.5, 2, 10)]
    return np.array(commands)


def plant_response(values):
    """What is measured of an arm that is pushed for a while, and then hears nothing."""
    plant, measured = Plant(load('arm7'), PlantSettings(**values)), []
    for tick in range(30):
        if tick < 10:
            plant.command(np.full(7, 0.02 * tick))
        plant.step(0.01)
        measured.append(np.concatenate(plant.measure()))
    return np.array(measured)


@pytest.mark.parametrize('node', [*LAWS, 'arm_simulator'])
def test_every_released_value_is_kept_and_has_an_effect(node):
    values = {name: value for name, value in values_in(node, node).items() if name not in OF_NODES}
    kind = LAWS[node].settings_type if node in LAWS else PlantSettings
    assert set(values) <= {entry.name for entry in fields(kind)}
    settings = kind(**values)
    for name, value in values.items():
        assert np.array_equal(getattr(settings, name), None if value == 'auto' else value), name

    def response(**changes):
        return controller_response(LAWS[node], values | changes) if node in LAWS else plant_response(values | changes)

    def matters(name):
        beside, other = BESIDE.get(name, {}), not values[name] if isinstance(values[name], bool) else OTHER[name]
        return np.abs(response(**beside, **{name: other}) - (response(**beside) if beside else usual)).max() > 1e-4

    usual = response()
    assert_allclose(response(), usual, atol=1e-6)
    # What planning_time changes depends on how fast the machine is.
    assert [name for name in values if name != 'planning_time' and not matters(name)] == []


def textbook(node, arm):
    return LAWS[node](arm, LAWS[node].settings_type(**values_in('textbook', node)))


@pytest.mark.parametrize('size', [0.05, 2], ids=['small', 'clipped'])
def test_textbook_yaml_gives_the_textbook_joint_pd(size):
    arm, random = load('arm7'), np.random.default_rng(0)
    goal, speed, v = HOME + random.normal(0, size, 7), *random.normal(0, 0.3, (2, 7))
    goal = np.clip(goal, arm.lower_limits, arm.upper_limits)
    controller = textbook('joint_pd_controller', arm)
    controller.set_target(JointTarget(goal, speed))
    law = arm.mass_matrix(HOME) @ (100 * (goal - HOME) + 20 * (speed - v)) + arm.gravity(HOME)
    assert (np.abs(law) > arm.effort_limits).any() == (size > 1)
    assert_allclose(controller.step(HOME, v, 1e-3), np.clip(law, -arm.effort_limits, arm.effort_limits), rtol=1e-9)


def test_textbook_yaml_gives_the_textbook_osc():
    arm, q, random = load('arm7'), HOME, np.random.default_rng(0)
    v, posture, twist, wrench = random.normal(0, 0.2, 7), q + random.normal(0, 0.1, 7), *random.normal(0, 0.1, (2, 6))
    target = arm.forward_kinematics(q)
    target[:3, :3] = geometry.transform(rpy=(0, 0, 0.4))[:3, :3] @ target[:3, :3]
    target[:3, 3] += (0.05, -0.1, 0.08)  # Either part asks for more than the default speed caps allow.
    controller = textbook('osc_controller', arm)
    controller.set_target(target)
    controller.set_target(JointTarget(posture))
    controller.set_twist(twist)
    controller.set_wrench(wrench)

    M, J = arm.mass_matrix(q), arm.jacobian(q)
    inertia = np.linalg.inv(J @ np.linalg.solve(M, J.T))
    task = 100 * np.array([0.05, -0.1, 0.08, 0, 0, 0.4]) + 20 * (twist - J @ v)
    null = (np.eye(7) - J.T @ inertia @ J @ np.linalg.inv(M)) @ M @ (100 * (posture - q) - 20 * v)
    assert_allclose(controller.step(q, v, 1e-3), J.T @ (inertia @ task + wrench) + null + arm.gravity(q), rtol=1e-7)


def test_textbook_yaml_gives_the_textbook_laws_through_the_command(tmp_path):
    """There it lies over today's defaults. The first torque of this small step is the largest of the move."""
    arm, goal = load('two_link'), BENT + (0.05, 0.02)
    target = arm.forward_kinematics(goal)[:3, 3]
    text = text_of('textbook') + f'arm_simulator: {{ros__parameters: {{initial_positions: {BENT.tolist()}}}}}'
    report = compare(tmp_path, text, '--arm=two_link', '--controller=joint_pd', '--controller=osc', '--target', *target)
    error = (target - arm.forward_kinematics(BENT)[:3, 3])[[0, 2]]
    for law, step in (('joint_pd', goal - BENT), ('osc', np.linalg.solve(arm.jacobian(BENT, axes=['x', 'z']), error))):
        first = arm.mass_matrix(BENT) @ (100 * step) + arm.gravity(BENT)
        assert report['controllers'][law]['peak_torque'] == pytest.approx(np.abs(first).max(), rel=1e-4)


# Saved plans and logs


@pytest.fixture(scope='module')
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp('saved')
    run_program('save_files', folder)
    return folder


@pytest.fixture(params=['released', 'today'])
def saved(request):
    return HERE / 'saved' if request.param == 'released' else request.getfixturevalue('today')


def read(path):
    """A user's reader: columns by name, with NaN for an empty cell."""
    with path.open(encoding='utf-8', newline='') as file:
        rows = list(csv.DictReader(file))
    assert not any(cell.lower() == 'nan' for row in rows for cell in row.values())
    return {name: np.array([float(row[name] or 'nan') for row in rows]) for name in rows[0]}


def joints(table, kind):
    return np.column_stack([table[f'{kind}:shoulder'], table[f'{kind}:elbow']])


@pytest.mark.parametrize('name', ['plan.csv', 'log.csv'])
def test_the_same_columns_are_written(name, today):
    assert list(read(today / name)) == list(read(HERE / 'saved' / name))


def test_a_plans_columns_mean_the_same(saved):
    arm, plan = load('two_link'), read(saved / 'plan.csv')
    q, v, u = (joints(plan, kind) for kind in ('position', 'velocity', 'effort'))
    assert_allclose(plan['time'], 0.02 * np.arange(26))
    assert_allclose(q[[0, -1]], [BENT, (1, 0.9)], atol=1e-3)
    assert_allclose(np.diff(q, axis=0), 0.02 * v[1:], atol=1e-9)
    assert_allclose(np.diff(v, axis=0), [0.02 * arm.forward_dynamics(*row) for row in zip(q, v, u[:-1])], atol=1e-9)
    assert np.isnan(u[-1]).all()


def test_a_released_plan_serves_as_a_guess():
    plan = read(HERE / 'saved' / 'plan.csv')
    guess = joints(plan, 'effort')[:-1]
    again = plan_reach(load('two_link'), BENT, JointTarget((1, 0.9)), steps=25, dt=0.02, guess=guess)
    assert again.status == 'converged' and again.costs[0] == pytest.approx(again.costs[-1], rel=0.01)
    assert_allclose(again.states[:, :2], joints(plan, 'position'), atol=1e-3)


def test_a_logs_columns_mean_the_same(saved):
    arm, log = load('two_link'), read(saved / 'log.csv')
    q, v, u = (joints(log, kind) for kind in ('position', 'velocity', 'effort'))
    tips, targets = (np.column_stack([log[f'{part}_{axis}'] for axis in 'xyz']) for part in ('tip', 'target'))
    assert_allclose(log['time'], 0.005 * np.arange(30))
    assert_allclose(tips, np.column_stack([np.cos(q.cumsum(1)).sum(1), np.zeros(30), np.sin(q.cumsum(1)).sum(1)]))
    assert_allclose(targets, [[np.nan] * 3] * 5 + [[0.4, 0, 1.6]] * 25)
    assert_allclose(log['error'], np.linalg.norm(targets - tips, axis=1))
    assert_allclose(q[-1] - q[0], 0.005 * v.sum(axis=0), atol=0.005 * np.abs(v).max())
    assert_allclose(u[:5], [arm.gravity(BENT)] * 5)
