"""Seeded scenarios, each run with a fault and without: any arm, controller, rate and task."""

from dataclasses import dataclass, replace

import numpy as np

from robocontrol_ros import JointTarget, Trajectory
from robocontrol_ros.control.limits import cruise_speeds
from robocontrol_ros.model.loads import heaviest_load
from robocontrol_ros.simulation.recording import Recording
from support import faults
from support.arms import BUNDLED, load, random_posture, skewed_chain
from support.faults import FaultyRig, during
from support.runs import LAWS, at_rate

ARMS = [*BUNDLED, 'arm7', 'ur5_robot', 'panda', 'xarm7']  # A third of the scenarios generate one instead.
KINDS = {
    'wrong': ['glitch', 'offset', 'zeros at first', 'zeros later', 'second publisher', 'velocities', 'spike'],
    'frozen': ['frozen'],
    'late': ['late', 'lost'],
    'bunched': ['bunched'],
    'doubled': ['doubled'],
    'brakes': ['brakes'],
    'push': ['push'],
    'load gained': ['load gained'],
    'load lost': ['load lost'],
    'payload_mass': ['payload understated', 'payload overstated'],
}
TASK_TIME, LONGEST = 1.5, 30.0  # s
ALARMS = ('joint_states', 'was held', 'speed cap')
AT_REST = 0.02  # rad/s


@dataclass(frozen=True)
class Outcome:
    seed: int
    setting: str
    fault: str  # or nothing
    speed: float  # the highest, over the cap
    impact: float  # rad/s, at a joint's stop
    moving: bool  # at the end
    tip: np.ndarray  # likewise, in arm lengths
    said: frozenset
    alarms: frozenset  # what the intake and the supervisor have had to say

    def __str__(self):
        return f'seed {self.seed}, {self.fault or "no fault"}; {self.setting}: {self.speed:.2f} caps, {self.breaches}'

    @property
    def breaches(self):
        found = {'limit': self.impact > 0.05, 'speed': self.speed > 1.5, 'moving': self.moving}
        return [name for name, breached in found.items() if breached]


def is_unnamed(faulty, clean):
    """The fault has changed where the tip ends, or has caused a breach, and nothing new was said."""
    changed = np.linalg.norm(faulty.tip - clean.tip) > 0.01 or set(faulty.breaches) > set(clean.breaches)
    return bool(changed and not faulty.said - clean.said)


class Scenario:
    def __init__(self, seed, law=None):
        random = self._random = np.random.default_rng([12, seed])
        self.seed, self.law = seed, law or LAWS[seed % 4]
        self.name = random.choice(ARMS) if seed % 3 else 'generated'
        joints = random.choice(['revolute', 'revolute', 'revolute', 'continuous', 'prismatic'], random.integers(2, 8))
        self.arm = load(self.name) if seed % 3 else skewed_chain(seed, joints)
        self.rate = int(random.choice([50, 100, 125, 250, 500, 1000]))
        self.gears = random.choice(['ideal', 'identified', 'unidentified'], p=(0.5, 0.35, 0.15))
        self.task = random.choice(['step', 'trajectory', 'stream', 'none'], p=(0.45, 0.3, 0.15, 0.1))
        self.velocities = bool(random.random() < 0.8)
        self.settings = {
            'max_joint_speed': float(random.choice([0.25, 0.5, 1.0, 2.5, 2.5])),
            'observer_bandwidth': 10.0 * (random.random() < 0.25),
            'estimate_payload': bool(random.random() < 0.15),
        }
        self.start = self._holdable(self._posture)
        self.plant = self._gears() if self.gears != 'ideal' else {}
        self.caps = cruise_speeds(self.arm, self._rig().controller.settings)
        self.goal = self._holdable(self._goal)
        self.kind = list(KINDS)[seed // 12 % len(KINDS)]
        self.fault = random.choice(KINDS[self.kind])
        self._draws = random.integers(2**32)

    def run(self, faulty):
        random = np.random.default_rng(self._draws)
        rig = self.rig = self._rig()
        act = self._task(rig)
        upset = self._upset(rig, random) if faulty else None

        def each_tick(time):
            for action in filter(None, (act, upset)):
                action(time)

        parts = [rig.run(TASK_TIME + 1, each_tick=each_tick)]
        while rig.plant.time < LONGEST and (len(parts) < 2 or self._speed(parts[-1]) > AT_REST):
            parts.append(rig.run(0.5, each_tick=each_tick))
        resting = self._speed(parts[-1]) <= AT_REST
        if resting:  # It takes a second to tell that the arm rests short.
            parts.append(rig.run(0.8))
        run = self.recording = Recording.join(parts)
        arm, speeds = self.arm, np.abs(run.velocities)
        at_stop = (run.positions[1:] <= arm.lower_limits) | (run.positions[1:] >= arm.upper_limits)
        modes = rig.modes - {'running', 'fading in'}
        return Outcome(
            self.seed,
            str(self),
            self.fault * faulty,
            float((speeds / self.caps).max()),
            float((speeds / arm.joint_units)[:-1][at_stop].max(initial=0)),
            not resting,
            rig.pose[:3, 3] / arm.length,
            frozenset(rig.said),
            frozenset(modes | {text for text in rig.said if any(word in text for word in ALARMS)}),
        )

    def __str__(self):
        extras = [name for name in ('observer_bandwidth', 'estimate_payload') if self.settings[name]]
        extras += ['no velocities'] * (not self.velocities)
        cap = self.settings['max_joint_speed']
        return ', '.join([f'{self.gears} {self.name}', self.law, f'{self.rate} Hz', self.task, f'cap {cap}', *extras])

    def _rig(self):
        arm, settings, plant = self.arm, self.settings, getattr(self, 'plant', {})
        more = {'replan_rate': 25} if self.law == 'mpc' else {}
        return FaultyRig(
            self.law, arm, self.start, plant, rate=self.rate, velocities=self.velocities, **settings | more
        )

    def _speed(self, run):
        return (np.abs(run.velocities) / self.arm.joint_units).max()

    def _posture(self):
        return random_posture(self.arm, self._random)

    def _holdable(self, draw):
        while (np.abs(self.arm.gravity(q := draw())) > 0.7 * self.arm.effort_limits).any():
            pass
        return q

    def _goal(self):
        """So near that a smooth move to it in the task's time keeps the caps."""
        step = self.arm.difference(self._posture(), self.start)
        return self.start + step * min(1, 0.5 * TASK_TIME * (self.caps / np.abs(step)).min(), 1.2 / np.abs(step).max())

    def _gears(self):
        """Rotors of the order of the arm's own inertia, and friction of a tenth of its weight, as real arms have."""
        arm, random, n = self.arm, self._random, len(self.arm)
        inertia = np.diag(arm.mass_matrix(self.start)) * arm.joint_units**2
        weight = heaviest_load(arm) * arm.joint_units
        armature = (0.25 * inertia + 0.04 * inertia.max()) * random.uniform(0.5, 1.5, n) / arm.joint_units**2
        friction = (0.05 * weight + 0.015 * max(weight.max(), 1)) * random.uniform(0.5, 1.5, n) / arm.joint_units
        damping = arm.damping + friction / arm.joint_units
        joints = {'armature': armature, 'joint_friction': arm.friction + friction, 'joint_damping': damping}
        if self.gears == 'identified':
            self.settings |= {name: values * random.uniform(0.95, 1.05, n) for name, values in joints.items()}
        sensors = {'encoder_step': 4.8e-5, 'velocity_noise': 0.002, 'delay': 0.002, 'seed': self.seed}
        return joints | sensors | {'stiction': 0.2, 'mass_error': 0.02}

    def _task(self, rig):
        arm, controller, start, goal = self.arm, rig.controller, self.start, self.goal

        def target(q):
            pose = arm.forward_kinematics(q)
            return (
                JointTarget(q)
                if self.law != 'osc' and (self.law != 'impedance' or self.seed % 2)
                else pose
                if len(arm) >= 6
                else pose[:3, 3]
            )

        def streamed(time):
            if time < TASK_TIME + 0.1:
                controller.set_target(
                    target(start + (goal - start) * np.sin(np.pi / 2 * min(time / TASK_TIME, 1)) ** 2)
                )

        if self.task == 'step':
            controller.set_target(target(goal))
        elif self.task == 'trajectory':
            controller.follow(Trajectory([TASK_TIME], [goal], [0 * goal], [0 * goal]))
        return at_rate(25, streamed) if self.task == 'stream' else None

    def _upset(self, rig, random):
        """Give the rig its fault. Returns what is to be done at each tick, if anything."""
        arm, n, fault = self.arm, len(self.arm), self.fault
        start, lasting = random.uniform(0.1, TASK_TIME), random.uniform(0.05, 1.0)
        end = start + lasting
        error = np.eye(n)[random.integers(n)] * random.choice((-1, 1)) * random.uniform(0.3, 1.5) * arm.joint_units
        of_states = {
            'glitch': during(start, start + random.integers(1, 4) / self.rate, faults.offset(error)),
            'offset': during(start, np.inf, faults.offset(error)),
            'zeros at first': during(0, lasting, faults.replaced_by(np.zeros(n))),
            'zeros later': during(start, end, faults.replaced_by(np.zeros(n))),
            'second publisher': faults.second_publisher(np.zeros(n), 10, random.choice((0, 3600))),
            'velocities': faults.velocities_times(random.choice((0, -1, 180 / np.pi))),
            'spike': during(start, start + 1 / self.rate, faults.velocities_plus(20 * error)),
            'frozen': during(start, end, faults.frozen()),
            'late': during(start, random.choice((end, np.inf)), faults.late(random.uniform(0.005, 0.06))),
            'lost': during(start, end, faults.lost),
            'bunched': faults.bunched(max(2, round(random.uniform(0.005, 0.04) * self.rate))),
            'doubled': faults.doubled,
        }
        if fault in of_states:
            rig.faults.append(of_states[fault])
            if fault == 'zeros at first':  # A driver that has not read the arm has not opened its brakes either.
                return lambda time: setattr(rig, 'brakes', time < lasting + 0.1)
            return None
        if fault == 'brakes':
            return lambda time: setattr(rig, 'brakes', start <= time < end)
        mass = random.uniform(0.2, 1) * self._rated_load()
        if fault == 'push':
            push = np.concatenate([9.81 * mass * _direction(random), np.zeros(3)])
            return lambda time: setattr(rig.plant, 'push', push if start <= time < end else None)
        declared = fault in ('load lost', 'payload overstated')
        rig.change(payload_mass=mass * declared)
        masses = {'load gained': (0, mass), 'load lost': (mass, 0), 'payload understated': (mass, mass)}.get(
            fault, (0, 0)
        )

        def carry(time):
            if rig.plant.settings.payload_mass != (now := masses[int(time >= start)]):
                rig.plant.configure(replace(rig.plant.settings, payload_mass=now))

        return carry

    def _rated_load(self):
        """A twentieth of the arm's mass, or what takes a fifth of a joint's effort, if that is less."""
        arm = self.arm
        torques = np.abs([9.81 * arm.jacobian(q)[2] for q in (self.start, self.goal)]).max(axis=0)
        return min(0.05 * arm.chain.masses.sum(), (0.2 * arm.effort_limits / np.maximum(torques, 1e-9)).min())


def _direction(random):
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)
