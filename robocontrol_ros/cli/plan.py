"""robocontrol plan."""

import math
import time
from argparse import Namespace

import numpy as np
from tqdm import tqdm

from robocontrol_ros.arrays import Vector, as_positive
from robocontrol_ros.cli.inputs import check_outputs, load_arm, warn
from robocontrol_ros.collision.cache import alone
from robocontrol_ros.collision.tour import demo_targets
from robocontrol_ros.control.limits import CRUISE_SHARE
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import JointTarget, TipTarget
from robocontrol_ros.planning.duration import move_duration
from robocontrol_ros.planning.plan import Plan, PlanStatus
from robocontrol_ros.planning.plan_reach import plan_reach

_LINE_SLACK = 1.5  # A line is further for the joints.


def run(options: Namespace) -> int:
    arm = load_arm(options)
    arm.require_inertia()
    check_outputs(arm, table=options.output)
    dt = as_positive(options.dt, '--dt')
    start = _joints(arm, options.start, '--start') if options.start else np.clip(0, arm.lower_limits, arm.upper_limits)
    given = options.target[-1] if options.target else []
    if options.rpy and len(given) != 3:
        raise InputError('--rpy needs --target with a point alone')
    if options.joints:
        target: Vector | JointTarget = JointTarget(_joints(arm, options.joints, '--joints'))
    elif orientation := options.rpy or given[3:]:
        target = TipTarget.at(given[:3], orientation).pose
    else:
        target = np.array(given or demo_targets(arm)[0])

    steps = options.steps
    if steps is None:
        end = target.positions if isinstance(target, JointTarget) else arm.inverse_kinematics(target, start)
        duration = move_duration(arm, start, end, CRUISE_SHARE * arm.velocity_limits)
        duration *= _LINE_SLACK if options.objective == 'straight' else 1
        steps = max(2, math.ceil(duration / dt - 1e-9))

    with tqdm(desc='planning', unit=' iterations', delay=0.5, leave=False) as bar:

        def progress(iterations: int, cost: float) -> None:
            bar.set_postfix(cost=f'{cost:.6g}', refresh=False)
            bar.update(iterations - bar.n)

        started = time.perf_counter()
        plan = plan_reach(
            arm,
            start,
            target,
            steps,
            dt,
            limits=not options.no_limits,
            objective=options.objective or 'smooth',
            time_budget=options.time_budget,
            progress=progress,
        )
    print(f'{plan.status} after {plan.iterations} iterations in {time.perf_counter() - started:.3f} s')
    print(_summary(arm, plan, target))
    if plan.status is not PlanStatus.CONVERGED:
        raise InputError(f'{plan.status}: {plan.reason}' + ('; nothing was saved' if options.output else ''))
    if scene := alone(arm, 0):
        scene.clearance.allow_overlaps(start.astype(float))
        if contact := scene.contact_along(plan.states[:, : len(arm)]):
            warn(f'on this plan {contact}')
    if options.output:
        plan.save(options.output)
        print(f'saved {options.output}')
    return 0


def _joints(arm: Arm, values: list[float], flag: str) -> Vector:
    if len(values) != len(arm):
        raise InputError(f'{flag} has {len(values)} values, but the chain has {len(arm)} joints')
    return np.array(values)


def _summary(arm: Arm, plan: Plan, target: Vector | JointTarget) -> str:
    n = len(arm)
    pose = arm.forward_kinematics(target.positions) if isinstance(target, JointTarget) else target
    goal = TipTarget.of(pose)
    distance, angle = goal.miss(arm.forward_kinematics(plan.states[-1, :n]))
    turn = f' and {math.degrees(angle):.3f} degrees' if goal.has_orientation else ''
    tips = np.array([arm.forward_kinematics(x[:n])[:3, 3] for x in plan.states])
    travelled = np.linalg.norm(np.diff(tips, axis=0), axis=1).sum()
    lines = [
        f'steps        {len(plan.torques)} of {plan.dt:g} s',
        f'cost         {plan.cost:.6g}',
        f'final error  {1e3 * distance:.3f} mm{turn}',
        f'effort       {plan.dt * np.sum(plan.torques**2):.6g} N²·m²·s',
        f'chord/path   {np.linalg.norm(tips[-1] - tips[0]) / travelled if travelled else 1:.3f}',
    ]
    for name, values, limits in (
        ('peak torque', plan.torques, arm.effort_limits),
        ('peak speed ', plan.states[:, n:], arm.velocity_limits),
    ):
        peaks = np.abs(values).max(axis=0)
        share = f'; at most {(peaks / limits).max():.0%} of a limit' if np.isfinite(limits).any() else ''
        lines.append(f'{name}  {peaks.max():.4g}{share}')
    return '\n'.join(lines)
