"""Collision avoidance without ROS, judged by Coal on the true meshes. It takes about 40 minutes on two cores."""

import argparse
import os
import sys
from dataclasses import replace
from functools import cache
from multiprocessing import Pool
from pathlib import Path

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / 'test'))

import geared_arms
import geared_trials
import numpy as np
import yaml
from geared_plant import GearedPlant
from scipy.spatial.transform import Rotation

from robocontrol_ros import Arm, Obstacle
from robocontrol_ros.collision.cache import shapes_of
from support import scenes
from support.arms import home, load, random_posture
from support.judge import Judge
from support.runs import LAWS

GEARED = ['panda', 'ur10', 'xarm7']
CLEAR = 0.03  # m


@cache
def identified(name):
    return geared_trials.identify(geared_arms.ARMS[name]).parameters


def geared_bench(name):
    class Bench:
        def __init__(self, arm, start, seed):
            self._plant = GearedPlant(replace(geared_arms.ARMS[name], home=list(start)), seed)

        def run(self, controller, seconds):
            log = self._plant.run(controller, seconds)
            return log.positions, log.velocities, log.commands

    return Bench


def one_run(law, seed, geared, approaching):
    if geared:
        name = GEARED[seed // 4 % len(GEARED)]
        arm, start = geared_arms.ARMS[name].model, np.array(geared_arms.ARMS[name].home, float)
        options = {'bench': geared_bench(name), **scenes.known_to(law, identified(name))}
    else:
        name = scenes.ARMS[seed // 4 % len(scenes.ARMS)]
        arm, start, options = load(name), home(name), {}
    return scenes.approach(law, arm, start, seed, **options) if approaching else scenes.ram(law, arm, seed, **options)


def contacts(pool, options):
    print('| Controller | Arms | Sent into things | Contacts | Approached | Contacts |\n' + '|---' * 6 + '|')
    for law in options.controllers:
        for geared, runs in ((False, options.runs), (True, options.geared_runs)):
            cells, found = [], []
            for approaching, count in ((False, runs), (True, runs // 10)):
                seeds = range(options.first, options.first + count)
                outcomes = pool.starmap(one_run, [(law, seed, geared, approaching) for seed in seeds], 4)
                touched = [(seed, each.contact) for seed, each in zip(seeds, outcomes) if each.contact]
                cells, found = [*cells, count, len(touched)], found + touched
            print('|', ' | '.join(map(str, [law, 'geared' if geared else 'ideal', *cells])), '|', *found, flush=True)


def refusal(name):
    """Pairs that are never 3 cm apart are a wrist's or a shoulder's. They need only be as far apart as usual."""
    arm, random = load(name), np.random.default_rng(0)
    judge, clearance, postures = (
        Judge(arm),
        scenes.clearance_of(arm),
        [random_posture(arm, random) for _ in range(2000)],
    )
    gaps = np.array([judge.gaps(q) for q in postures])
    needed = np.where(gaps.max(axis=0) < CLEAR, np.median(gaps, axis=0) - 1e-3, CLEAR)
    refused = np.array([clearance.tightest(q)[1] >= 0 for q in postures])
    clear, touching = (gaps >= needed).all(axis=1), (gaps <= 0).any(axis=1)
    shapes = shapes_of(arm)
    counts = [sum(map(len, shapes.spheres)), (shapes.caps > -np.inf).sum()]
    return [name, *counts, clear.sum(), (refused & clear).sum(), touching.sum(), (touching & ~refused).sum()]


def refusals(pool, options):
    print('| Arm | Spheres | Pairs | Clear | Refused | Touching | Let through |\n' + '|---' * 7 + '|')
    for row in pool.map(refusal, scenes.ARMS, 1):
        print('|', ' | '.join(map(str, row)), '|')


def one_scene(law, seed):
    arm = load(scenes.ARMS[seed % len(scenes.ARMS)])
    return scenes.go_round(law, arm, *scenes.blocked_move(arm, seed), as_pose=seed // 4 % 2)


def print_arrivals(label, results):
    times = [time for _, time in results if time]
    refused = sum(bool(outcome.problem) for outcome, time in results if not time)
    touched = sum(bool(outcome.contact) for outcome, _ in results)
    print(f'| {label} | {len(results)} | {len(times)} | {refused} | {touched} | {np.median(times):.1f} s |', flush=True)


def plans(pool, options):
    print('| Scenes | Count | Arrived | Refused | Contacts | Median time |\n' + '|---' * 6 + '|')
    for law in ('ilqr', 'mpc'):
        print_arrivals(f'boxes, {law}', pool.starmap(one_scene, [(law, seed) for seed in range(options.scenes)], 1))
    if options.problems:
        requests = sorted(options.problems.glob('problems/*/request*.yaml'))[:: options.every]
        print_arrivals('MotionBenchMaker', pool.starmap(one_problem, [(options, each) for each in requests], 1))


@cache
def their_panda(folder):
    return Arm.from_urdf(folder / 'panda.urdf', 'panda_grasptarget')


def one_problem(options, file):
    arm = their_panda(options.problems)
    request, scene = (
        yaml.load(path.read_text(), yaml.CSafeLoader)
        for path in (file, file.with_name(file.name.replace('request', 'scene')))
    )
    state, wanted = request['start_state']['joint_state'], request['goal_constraints'][0]['joint_constraints']
    start = np.array([state['position'][state['name'].index(name)] for name in arm.joint_names])
    goal = np.array([next(x['position'] for x in wanted if x['joint_name'] == name) for name in arm.joint_names])
    obstacles = {}
    for thing in scene['world']['collision_objects']:
        (primitive,), (place,) = thing['primitives'], thing['primitive_poses']
        size = primitive['dimensions'] if primitive['type'] == 'box' else primitive['dimensions'][::-1]
        pose = pose_of(thing['pose']) @ pose_of(place) if 'pose' in thing else pose_of(place)
        obstacles[thing['id']] = Obstacle(primitive['type'], size, pose)
    return scenes.go_round('ilqr', arm, start, goal, obstacles, None, collision_margin=options.margin)


def pose_of(entry):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_quat(entry['orientation']).as_matrix(), entry['position']
    return pose


def main():
    parts = {each.__name__: each for each in (refusals, plans, contacts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--parts', nargs='+', choices=parts, default=list(parts))
    parser.add_argument('--controllers', nargs='+', choices=scenes.CONTROLLERS, default=[*LAWS, 'reckless'])
    parser.add_argument('--runs', type=int, default=1000, help='for each controller; a tenth more with a moving ball')
    parser.add_argument('--geared-runs', type=int, default=120)
    parser.add_argument('--first', type=int, default=0, help='the first seed')
    parser.add_argument('--scenes', type=int, default=200)
    parser.add_argument('--problems', type=Path, help="VAMP's resources/panda, with problems.tar.bz2 unpacked in it")
    parser.add_argument('--every', type=int, default=1, help='take only every so many of those')
    parser.add_argument('--margin', type=float, default=0.01, help='collision_margin for them')
    options = parser.parse_args()
    with Pool() as pool:
        for name in options.parts:
            parts[name](pool, options)


if __name__ == '__main__':
    main()
