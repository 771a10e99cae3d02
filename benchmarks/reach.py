"""The reach benchmark: plan_reach beside Crocoddyl's FDDP and BoxFDDP, in one run.

100 steps of 0.01 s, semi-implicit Euler without friction, from rest, with the holding torque as the first guess.
Targets are the tip at the start ± 1 rad a joint. Each solver's torques are replayed in Pinocchio for error and cost.
Our time is the whole call of plan_reach; Crocoddyl's is `solve` alone, without building its problem.
"""

import argparse
import os
import time
import tracemalloc

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OMP_NUM_THREADS'] = '1'

import crocoddyl as croc
import numpy as np
import pinocchio as pin
from setting import ARMS, machine, pinocchio_model, real_arm

from robocontrol_ros import ReachWeights, plan_reach

STEPS, DT, REPEATS = 100, 0.01, 3
# Crocoddyl keeps effort limits only, so the last row's costs are of different problems.
PEERS = {False: 'none; FDDP', 'effort': 'effort; BoxFDDP', True: 'ours all; BoxFDDP'}
WEIGHTS = ReachWeights(effort=1e-2, velocity=0.1, final_position=1e5, final_velocity=1e3)


def replay(model, tip, q0, target, torques):
    """The final error and the cost of a list of torques."""
    data = model.createData()
    rest = pin.computeGeneralizedGravity(model, data, q0).copy()
    q, v, cost = q0, np.zeros(model.nv), 0.0
    for u in torques:
        cost += DT / 2 * (WEIGHTS.effort * np.sum((u - rest) ** 2) + WEIGHTS.velocity * v @ v)
        v = v + DT * pin.aba(model, data, q, v, u)
        q = q + DT * v
    pin.framesForwardKinematics(model, data, q)
    error = np.linalg.norm(data.oMf[model.getFrameId(tip)].translation - target)
    return error, cost + (WEIGHTS.final_position * error**2 + WEIGHTS.final_velocity * v @ v) / 2


def solve_with_crocoddyl(model, tip, q0, target, limits):
    n, state = model.nv, croc.StateMultibody(model)
    rest = pin.computeGeneralizedGravity(model, model.createData(), q0).copy()
    x0 = np.concatenate([q0, np.zeros(n)])
    speeds = croc.CostModelResidual(
        state, croc.ActivationModelWeightedQuad(np.repeat([0.0, 1.0], n)), croc.ResidualModelState(state, x0, n)
    )
    running, final = croc.CostModelSum(state, n), croc.CostModelSum(state, n)
    running.addCost('effort', croc.CostModelResidual(state, croc.ResidualModelControl(state, rest)), WEIGHTS.effort)
    running.addCost('velocity', speeds, WEIGHTS.velocity)
    miss = croc.ResidualModelFrameTranslation(state, model.getFrameId(tip), target, n)
    final.addCost('position', croc.CostModelResidual(state, miss), WEIGHTS.final_position)
    final.addCost('velocity', speeds, WEIGHTS.final_velocity)

    def action(costs, dt):
        dynamics = croc.DifferentialActionModelFreeFwdDynamics(state, croc.ActuationModelFull(state), costs)
        step = croc.IntegratedActionModelEuler(dynamics, dt)
        if limits:
            step.u_lb, step.u_ub = -model.effortLimit, model.effortLimit
        return step

    problem = croc.ShootingProblem(x0, [action(running, DT)] * STEPS, action(final, 0.0))
    solver = (croc.SolverBoxFDDP if limits else croc.SolverFDDP)(problem)
    solver.th_stop = 1e-6
    started = time.perf_counter()
    solver.solve([x0] * (STEPS + 1), [rest] * STEPS, 200)
    return time.perf_counter() - started, solver.iter, np.array(solver.us)


def solve_with_ours(arm, q0, target, limits, steps=STEPS, **options):
    started = time.perf_counter()
    plan = plan_reach(arm, q0, target, steps, STEPS * DT / steps, WEIGHTS, limits, damping=False, **options)
    return time.perf_counter() - started, plan.iterations, plan.torques


def fastest(solve, *arguments, **options):
    return min((solve(*arguments, **options) for _ in range(REPEATS)), key=lambda result: result[0])


def compare(name, limits, seed, count):
    arm, q0 = real_arm(name)
    model, random = pinocchio_model(arm), np.random.default_rng(seed)
    rows = []
    for _ in range(count):
        target = arm.forward_kinematics(q0 + random.uniform(-1, 1, len(arm)))[:3, 3]
        ours = fastest(solve_with_ours, arm, q0, target, limits)
        theirs = fastest(solve_with_crocoddyl, model, arm.tip, q0, target, limits)
        (error, cost), (_, peer_cost) = (replay(model, arm.tip, q0, target, result[2]) for result in (ours, theirs))
        rows.append((*ours[:2], *theirs[:2], error, cost / peer_cost))
    seconds, iterations, peer_seconds, peer_iterations, _, _ = np.median(rows, axis=0)
    errors, ratios = np.array(rows)[:, 4:].T
    print(
        f'| {name} | {PEERS[limits]} | {np.sum((errors < 1e-3) & (ratios <= 1.01))}/{count} '
        f'| {ratios.max():.4f} | {1e3 * seconds:.2f} ms, {iterations:g} | {1e3 * peer_seconds:.1f} ms, '
        f'{peer_iterations:g} | {seconds / peer_seconds:.3f} |'
    )


def scaling():
    arm, q0 = real_arm('Panda')
    target = arm.forward_kinematics(q0 + 0.5)[:3, 3]
    print('\n| Steps | Time for an iteration | A step | Peak memory | A step |\n|---|---|---|---|---|')
    for steps in (100, 200, 500, 1000):
        seconds, iterations, _ = fastest(solve_with_ours, arm, q0, target, False, steps)
        tracemalloc.start()  # The kernels' memory is NumPy's, which reports to tracemalloc.
        solve_with_ours(arm, q0, target, False, steps)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = seconds / iterations
        print(
            f'| {steps} | {1e3 * each:.2f} ms | {1e6 * each / steps:.2f} µs | {peak / 1e6:.2f} MB | '
            f'{peak / steps:.0f} B |'
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--seed', type=int, default=0, help='seed of the targets')
    parser.add_argument('--targets', type=int, default=20, help='targets for each arm')
    options = parser.parse_args()
    print(machine(), '\n')
    print(
        '| Arm | Limits; peer | Within 1 mm and 1.01 × cost | Worst cost ratio | Ours: median time, '
        'iterations | Peer | Ratio |'
    )
    print('|---|---|---|---|---|---|---|')
    for limits in (False, 'effort', True):
        for name in ARMS:
            compare(name, limits, options.seed, options.targets)
    scaling()


if __name__ == '__main__':
    main()
