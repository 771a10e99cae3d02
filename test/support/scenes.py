"""Seeded scenes in which an arm is sent into things, or something comes at it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from robocontrol_ros import Controller, JointTarget, Obstacle, Plant, PlantSettings, Trajectory, simulate
from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.scene import Scene
from robocontrol_ros.collision.settings import CollisionSettings
from support.arms import load, random_posture
from support.judge import Judge
from support.runs import LAWS, SENSORS, make, miss

ARMS = ['ur5_robot', 'panda', 'xarm7', 'arm7']
KINDS = ['in an obstacle', 'below the floor', 'in the arm', 'beyond an obstacle']
CONTROLLERS = [*LAWS, 'reckless']
_FLOOR = -0.02


class Reckless(Controller):
    """A user's own law, which takes no notice of the reference."""

    def begin(self, state):
        self.start = state.positions.copy()

    def torque(self, state):
        self.wanted_velocity = np.clip(5 * state.error_to(self.target.positions if self.target else self.start), -3, 3)
        return state.mass @ (20 * (self.wanted_velocity - state.velocities)) + state.bias


@dataclass(frozen=True)
class Outcome:
    contact: str
    problem: str
    speed: float  # of a joint, at the end
    torque_step: float  # the largest in a tick, as a share of the effort limit


def clearance_of(arm, floor=None, obstacles=None, margin=0.01):
    scene = Scene(arm, shapes_of(arm))
    scene.configure(CollisionSettings(collision_floor=floor, collision_margin=margin))
    for name, obstacle in (obstacles or {}).items():
        scene.put(name, obstacle, 0)
    return scene.clearance()


def draw(accept, make_one):
    return next(one for one in (make_one() for _ in range(2000)) if accept(one))


def free_posture(arm, clearance, random, room=0.01):
    return draw(lambda q: clearance.tightest(q, room)[1] < 0, lambda: random_posture(arm, random))


def random_obstacle(random, centre, shapes=('box', 'plate', 'sphere', 'cylinder')):
    pose, shape = np.eye(4), str(random.choice(shapes))
    pose[:3, :3], pose[:3, 3] = Rotation.from_quat(random.normal(size=4)).as_matrix(), centre
    sizes = {
        'box': random.uniform(0.08, 0.35, 3),
        'plate': (0.4, 0.4, 0.01),
        'sphere': random.uniform(0.03, 0.15),
        'cylinder': (random.uniform(0.01, 0.08), 0.5),
    }
    return Obstacle(shape.replace('plate', 'box'), sizes[shape], pose)


def known_to(law, parameters):
    """Those of the identified parameters that a law has."""
    kind = Reckless.settings_type if law == 'reckless' else make(law, load('two_link')).settings_type
    return {name: value for name, value in parameters.items() if name in kind.__dataclass_fields__}


def at_full_speed(law, arm, **settings):
    """Only the URDF's own limits cap it."""
    settings |= {'max_joint_speed': 10}
    if law == 'reckless':
        return Reckless(arm, Reckless.settings_type.pick(settings))
    return make(
        law, arm, **settings | ({'max_speed': 3, 'max_angular_speed': 6} if law in ('osc', 'impedance') else {})
    )


class Bench:
    """`run` drives a plant for a time, and returns its positions, velocities and torques."""

    def __init__(self, arm, start, seed):
        self._plant = Plant(arm, PlantSettings(initial_positions=start, seed=seed, **SENSORS))

    def run(self, controller, seconds):
        run = simulate(controller, self._plant, seconds)
        return run.positions, run.velocities, run.torques


def ram(law, arm, seed, bench=Bench, **settings):
    """Two targets that would make contact, the second in mid-move; or a trajectory to one."""
    random, kind, tip = np.random.default_rng(seed), KINDS[seed % len(KINDS)], arm.forward_kinematics
    bare = clearance_of(arm, _FLOOR)
    start = free_posture(arm, bare, random)

    def nearby():
        return np.clip(start + random.uniform(-2, 2, len(arm)), arm.lower_limits + 0.05, arm.upper_limits - 0.05)

    def one_goal():
        if kind == 'below the floor':
            return draw(lambda q: tip(q)[2, 3] < _FLOOR - 0.03, lambda: random_posture(arm, random))
        if kind == 'in the arm':
            return draw(lambda q: alone.tightest(q)[0] < -0.04, lambda: random_posture(arm, random))
        return draw(lambda q: bare.tightest(q)[1] < 0 and np.linalg.norm((tip(q) - tip(start))[:3, 3]) > 0.4, nearby)

    def layout():
        goals = one_goal(), one_goal()
        places = [goal if kind == 'in an obstacle' else (start + goal) / 2 for goal in goals] * ('obstacle' in kind)
        return goals, {f'o{i}': random_obstacle(random, tip(q)[:3, 3]) for i, q in enumerate(places)}

    alone = clearance_of(arm)
    goals, obstacles = draw(lambda each: clearance_of(arm, _FLOOR, each[1]).tightest(start)[1] < 0, layout)
    controller, plant = at_full_speed(law, arm, collision_floor=_FLOOR, **settings), bench(arm, start, seed)
    for name, obstacle in obstacles.items():
        controller.set_obstacle(name, obstacle)
    parts = [plant.run(controller, 0.02)]
    for goal, seconds in zip(goals, (random.uniform(0.5, 1.2), 2.0)):
        forms = ['point', 'pose'] + ['joints'] * (law not in ('osc', 'impedance')) + ['trajectory']
        form = 'joints' if law == 'reckless' else random.choice(forms)
        if form == 'trajectory':
            least = 1.7 * np.abs((goal - parts[-1][0][-1]) / arm.velocity_limits).max()
            controller.follow(Trajectory([least + 0.1], [goal]))
        else:
            controller.set_target({'point': tip(goal)[:3, 3], 'pose': tip(goal), 'joints': JointTarget(goal)}[form])
        parts.append(plant.run(controller, seconds))
    positions, velocities, torques = map(np.vstack, zip(*parts))
    return _outcome(Judge(arm, _FLOOR, obstacles).contact_along(positions), controller, velocities, torques)


def approach(law, arm, home, seed, bench=Bench, **settings):
    """A ball comes at the tip at 0.25 m/s, seen 30 times a second, until it is where the tip was; then it stands.

    There is room to yield: the arm starts within 0.3 rad a joint of its home, and the ball's path is clear of its
    first three joints.
    """
    random = np.random.default_rng(seed)
    start = draw(lambda q: clearance_of(arm).tightest(q)[1] < 0, lambda: home + random.uniform(-0.3, 0.3, len(arm)))
    end, radius = arm.forward_kinematics(start)[:3, 3], random.uniform(0.03, 0.1)
    inner = [arm.forward_kinematics(start, joint.child)[:3, 3] for joint in arm.chain.joints[:3]]

    def has_room(way):
        path = end + np.outer(np.linspace(0, 0.35, 8), way)
        free = clearance_of(arm, None, {'ball': Obstacle('sphere', radius + 0.08, path[-1])}).tightest(start)[1] < 0
        return free and np.linalg.norm(path[:, None] - inner, axis=2).min() > radius + 0.12

    way = draw(has_room, lambda: Rotation.from_quat(random.normal(size=4)).apply([1, 0, 0]))
    controller, plant = at_full_speed(law, arm, **settings), bench(arm, start, seed)
    judge, parts, contact = Judge(arm, None, {'ball': Obstacle('sphere', radius, end)}), [], ''
    for step in range(200):
        ball = Obstacle('sphere', radius, end + way * max(0.35 - 0.25 * 0.011 * step, 0))
        if step % 3 == 0:
            controller.set_obstacle('ball', ball)
        judge.move('ball', ball.pose)
        parts.append(plant.run(controller, 0.011))
        contact = contact or judge.contact(parts[-1][0][0])
    return _outcome(contact, controller, *map(np.vstack, list(zip(*parts))[1:]))


def blocked_move(arm, seed):
    """A start, a goal and one to three boxes on the direct way. A way by one other posture is free."""
    random, bare = np.random.default_rng(seed), clearance_of(arm, _FLOOR, margin=0.015)

    def is_free(clearance, *way):
        return clearance.tightest(way[0])[1] < 0 and clearance.free_share(np.array(way), 0.01)[0] == 1

    def near(q):
        return np.clip(q + random.uniform(-1.5, 1.5, len(arm)), arm.lower_limits + 0.05, arm.upper_limits - 0.05)

    def layout():
        start = free_posture(arm, bare, random)
        goal = near(start)
        on_the_way = [start + share * (goal - start) for share in random.uniform(0.3, 0.7, 1 + seed % 3)]
        centres = [arm.forward_kinematics(q)[:3, 3] + random.normal(0, 0.06, 3) for q in on_the_way]
        return start, goal, {f'box{i}': random_obstacle(random, x, ['box']) for i, x in enumerate(centres)}

    def fits(scene):
        start, goal, boxes = scene
        if bare.tightest(goal)[1] >= 0:
            return False
        wide, plain = (clearance_of(arm, _FLOOR, boxes, margin) for margin in (0.015, 0.002))
        if not (is_free(wide, start, start) and is_free(wide, goal, goal)) or is_free(plain, start, goal):
            return False
        return any(is_free(wide, start, near((start + goal) / 2), goal) for _ in range(30))

    return draw(fits, layout)


def go_round(law, arm, start, goal, obstacles, floor=_FLOOR, as_pose=False, seconds=15, **settings):
    """Run until it arrives, or rests and says why not. Returns the outcome, and the time of arrival or None."""
    controller, plant, parts = make(law, arm, collision_floor=floor, **settings), Bench(arm, start, 0), []
    for name, obstacle in obstacles.items():
        controller.set_obstacle(name, obstacle)
    pose, arrival = arm.forward_kinematics(goal), None
    controller.set_target(pose if as_pose else JointTarget(goal))
    while len(parts) < 4 * seconds and arrival is None:
        parts.append(plant.run(controller, 0.25))
        distance, angle = miss(arm.forward_kinematics(parts[-1][0][-1]), pose)
        arrival = len(parts) / 4 if distance < 1e-3 and angle < 0.5 else None
        if len(parts) > 6 and controller.problem() and np.abs(np.vstack([each[1] for each in parts[-5:]])).max() < 0.03:
            break
    positions, velocities, torques = map(np.vstack, zip(*parts))
    return _outcome(Judge(arm, floor, obstacles).contact_along(positions), controller, velocities, torques), arrival


def _outcome(contact, controller, velocities, torques):
    step = (np.abs(np.diff(torques[5:], axis=0)) / controller.arm.effort_limits).max()
    return Outcome(contact, controller.problem(), float(np.abs(velocities[-1]).max()), float(step))
