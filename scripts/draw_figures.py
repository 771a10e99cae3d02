"""Draw the figures of docs/laws.md and docs/tutorial.md from the package's own results.

python scripts/draw_figures.py [NAME...]
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc
from PIL import Image

from robocontrol_ros import (
    Arm,
    JointPd,
    JointPdSettings,
    JointTarget,
    Osc,
    OscSettings,
    Plant,
    PlantSettings,
    ReachWeights,
    plan_reach,
    simulate,
)
from robocontrol_ros.display.figures import COLORS

DOCS = Path(__file__).parents[1] / 'docs'
BLUE, RED, GREEN = COLORS[:3]
DARK, GREY, PALE = '#30343f', '#9aa0ac', '#d5d8de'
STYLE = {
    'font.size': 10,
    'axes.titlesize': 11,
    'axes.spines.top': False,
    'axes.spines.right': False,
    'lines.linewidth': 1.8,
    'legend.frameon': False,
    'figure.constrained_layout.wspace': 0.06,
}
ARM, Q = Arm.from_urdf('two_link'), np.array([np.pi / 4, 3 * np.pi / 8])
PLANE = [0, 2]  # x and z
TEXTBOOK = {'max_joint_speed': 0, 'compensate_coriolis': False, 'brake_at_limits': False}
TEXTBOOK_OSC = {'max_speed': 0, 'max_angular_speed': 0, 'detour': False, 'posture_kp': 0, 'posture_kv': 0, **TEXTBOOK}


def transforms():
    drawing, axes = panels(1)
    points = draw_arm(axes, Q, PALE)
    for pose, name in zip([np.eye(4), *frames(Q)], ('', '$T_1$', '$T_1 T_2$', 'tip')):
        origin = pose[PLANE, 3]
        for column, color, letter in zip(PLANE, (RED, BLUE) if name else (GREY, GREY), 'xz'):
            arrow(axes, origin, (0.28 if name else 0.5) * pose[PLANE, column], color, f'${letter}$')
        axes.annotate(name, origin, (-12, -20) if name == '$T_1$' else (12, -14), textcoords='offset points', size=12)
    axes.plot(*np.transpose([points[1], 1.55 * points[1]]), ':', color=GREY, lw=1.2)
    for centre, start, angle, name in zip(points, (0, Q[0]), Q, ('$q_1$', '$q_2$')):
        axes.add_patch(Arc(centre, 0.85, 0.85, theta1=np.degrees(start), theta2=np.degrees(start + angle), color=DARK))
        middle = start + angle / 2
        axes.text(*centre + 0.53 * np.array([np.cos(middle), np.sin(middle)]), name, ha='center', va='center', size=12)
    axes.update_datalim([(-0.5, -0.1), (1.3, 1.95)])
    return drawing


def jacobian():
    drawing, axes = panels(1)
    *joints, tip = draw_arm(axes, Q, PALE)
    for number, (joint, column, color) in enumerate(zip(joints, ARM.jacobian(Q)[PLANE].T, (BLUE, RED)), 1):
        axes.plot(*np.transpose([joint, tip]), '--', color=color, lw=1.2, zorder=4)
        lever = tip - joint
        radius, angle = np.hypot(*lever), np.degrees(np.arctan2(lever[1], lever[0]))
        span = np.degrees(0.6 / radius)
        axes.add_patch(
            Arc(joint, 2 * radius, 2 * radius, theta1=angle - span, theta2=angle + span, color=color, ls=':')
        )
        arrow(axes, tip, 0.5 * column, color)
        axes.text(*tip + 0.5 * column + (-0.03, 0), f'column {number}', color=color, ha='right', va='center')
        axes.annotate(f'joint {number}', joint, (12, -8), textcoords='offset points', color=color)
    axes.update_datalim([(-0.9, -0.1), (1.2, 1.8)])
    return drawing


def mass_and_gravity():
    drawing, (left, right) = panels(2)
    degrees = np.linspace(-180, 180, 181)
    masses = np.array([ARM.mass_matrix([0, angle]) for angle in np.radians(degrees)])
    for (row, column), color, name in zip([(0, 0), (1, 1), (0, 1)], COLORS, ('shoulder', 'elbow', 'coupling')):
        left.plot(degrees, masses[:, row, column], color=color, label=f'$M_{{{row + 1}{column + 1}}}$, {name}')
    left.set(title='The mass matrix', xlabel="elbow's angle (degrees)", ylabel='kg·m²', ylim=(-0.3, 3.6))
    torques = np.array([ARM.gravity([angle, 0]) for angle in np.radians(degrees)])
    for joint, name in enumerate(('shoulder', 'elbow')):
        right.plot(degrees, torques[:, joint], color=COLORS[joint], label=f'$g_{joint + 1}$, {name}')
    right.set(title='Gravity, with the arm straight', xlabel="shoulder's angle (degrees)", ylabel='N·m')
    for axes, place in ((left, 'upper left'), (right, 'lower center')):
        axes.set_xticks(range(-180, 181, 90))
        axes.grid(alpha=0.25)
        axes.legend(loc=place)
    return drawing


def joint_pd():
    drawing, (left, right) = panels(2)
    cases = {
        left: [(100, 6, 'kv = 6, too little'), (100, 20, 'kv = 20, critical'), (100, 50, 'kv = 50, too much')],
        right: [(25, 10, 'kp = 25'), (100, 20, 'kp = 100'), (400, 40, 'kp = 400')],
    }
    for (axes, gains), title in zip(cases.items(), ('Damping, at kp = 100', 'Stiffness, with critical damping')):
        for (kp, kv, name), color in zip(gains, (RED, BLUE, GREEN)):
            run = move(JointPd(ARM, JointPdSettings(kp=kp, kv=kv, **TEXTBOOK)), Q, JointTarget(Q + 0.03), 1.5)
            axes.plot(run.times, (run.positions[:, 0] - Q[0]) / 0.03, color=color, label=name)
        axes.axhline(1, color=GREY, lw=1, ls='--')
        axes.set(title=title, xlabel='time (s)', ylabel='share of the step', xlim=(0, 1.5), ylim=(0, 1.45))
        axes.legend(loc='lower right')
    return drawing


def osc():
    drawing, (left, right) = panels(2)
    start, end = np.array([1.3, 0.9]), np.array([-0.35, 1.1])
    goal = ARM.forward_kinematics(end)[:3, 3]
    draw_arm(left, start, PALE)
    draw_arm(left, end, GREY)
    for controller, color, name in ((JointPd(ARM), RED, 'joint PD'), (Osc(ARM), BLUE, 'OSC')):
        left.plot(*move(controller, start, goal, 8).tips[:, PLANE].T, color=color, label=name, zorder=5)
    mark(left, goal[PLANE])
    left.set(title="The tip's path")
    left.legend(loc='upper right')

    three, posture = Arm.from_urdf('three_link'), np.array([0.0, 0.6, 1.6])
    controller, plant = Osc(three), Plant(three, PlantSettings(initial_positions=posture))
    tip = three.forward_kinematics(posture)[:3, 3]
    controller.set_target(tip)
    for step, shade in enumerate((PALE, GREY, '#666c7a')):
        controller.set_target(JointTarget(posture + step * np.array([0.6, -0.9, 0])))
        draw_arm(right, simulate(controller, plant, 3).positions[-1], shade, three)
    mark(right, tip[PLANE])
    right.set(title='Motion in the null space')
    return drawing


def singularities():
    drawing, (left, right) = panels(2)
    circle = np.array([np.cos(np.linspace(0, 2 * np.pi, 100)), np.sin(np.linspace(0, 2 * np.pi, 100))])
    for q, shade in (((0.95, 1.7), PALE), ((0.45, 0.7), '#b7bcc6'), ((0.05, 0.08), GREY)):
        tip = draw_arm(left, q, shade)[-1]
        left.fill(*(tip[:, None] + 0.2 * ARM.jacobian(q)[PLANE] @ circle), fc=BLUE + '40', ec=BLUE, zorder=5)
    left.set(title='Tip velocities for joint velocities of one size')

    degrees = np.linspace(0.02, 25, 700)
    rules = {'plain inverse': ('truncate', 1e-9), 'truncate': ('truncate', None), 'smooth': ('smooth', None)}
    for (name, (rule, threshold)), color, width in zip(rules.items(), (PALE, RED, BLUE), (5, 1.8, 1.8)):
        settings = OscSettings(axes=['x', 'z'], singularity=rule, singular_threshold=threshold, **TEXTBOOK_OSC)
        torques = []
        for q in np.column_stack([-degrees / 2, degrees]) * np.pi / 180:
            controller = Osc(ARM, settings)
            controller.set_target(ARM.forward_kinematics(q)[:3, 3] - (0.005, 0, 0))
            torques.append(abs(controller.step(q, [0, 0], 0.001) - ARM.gravity(q))[0])
        right.plot(degrees, torques, color=color, lw=width, label=name)
    right.set(title='Torque to draw the tip in by 5 mm', xlabel="elbow's angle (degrees)", xlim=(0, 25), ylim=(0, 15))
    right.set_ylabel('shoulder, beyond gravity (N·m)')
    right.legend()
    return drawing


def ilqr():
    drawing, (left, right) = panels(2)
    weights = ReachWeights(effort=0.01, plain_effort=True, final_position=1e4, final_velocity=100)
    goal, holding = np.array([1.4, 0, 0.3]), np.tile(ARM.gravity(Q), (50, 1))

    def planned(iterations):
        options = {'limits': False, 'damping': False, 'guess': holding, 'max_iterations': iterations}
        return plan_reach(ARM, Q, goal, 50, 0.02, weights, **options)

    last = planned(100)
    draw_arm(left, Q, PALE)
    draw_arm(left, last.states[-1, :2], GREY)
    for count, color in zip((1, 2, last.iterations), (COLORS[4], GREEN, BLUE)):
        tips = np.array([ARM.forward_kinematics(x[:2])[PLANE, 3] for x in planned(count).states])
        left.plot(*tips.T, '-o', color=color, label=f'iteration {count}', markevery=[-1], ms=4, zorder=5)
    mark(left, goal[PLANE])
    left.set(title="The tip's path")
    left.legend(loc='upper right')
    right.semilogy(last.costs, '-o', color=BLUE, ms=4)
    right.set(title='The cost', xlabel='iteration')
    right.locator_params('x', integer=True)
    right.grid(alpha=0.25)
    return drawing


def tutorial():
    """The tutorial's own command. It needs rclpy."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, 'gains.yaml').write_text('osc_controller: {ros__parameters: {kp: 9.0}}')
        arguments = 'reach --params gains.yaml --target 0.5 0.2 0.5 --target 0.4 -0.3 0.6 --plot run.png'
        subprocess.run([sys.executable, '-m', 'robocontrol_ros.cli.main', *arguments.split()], cwd=folder, check=True)
        with Image.open(Path(folder, 'run.png')) as picture:
            return picture.resize((1400, 1400 * picture.height // picture.width), Image.LANCZOS)


def panels(count):
    drawing = Figure(figsize=(8.6, 3.4) if count == 2 else (4.6, 4.2), constrained_layout=True)
    return drawing, drawing.subplots(1, count)


def frames(q, arm=ARM):
    return [arm.forward_kinematics(q, link) for link in (*(joint.child for joint in arm.chain.joints), arm.tip)]


def draw_arm(axes, q, color, arm=ARM):
    """Returns the joints' points, and then the tip's."""
    points = np.array([pose[PLANE, 3] for pose in frames(q, arm)])
    axes.plot(*points.T, color=color, lw=7, solid_capstyle='round', solid_joinstyle='round')
    axes.plot(*points[:-1].T, 'o', mfc='white', mec=DARK, ms=7, zorder=3)
    axes.set_aspect('equal', 'datalim')
    axes.set_axis_off()
    return points


def arrow(axes, start, vector, color, name=''):
    style = {'arrowstyle': '-|>', 'color': color, 'lw': 1.8, 'shrinkA': 0, 'shrinkB': 0}
    axes.annotate('', start + vector, start, arrowprops=style, zorder=6)
    beside = np.array([-vector[1], vector[0]]) * 0.08 / np.hypot(*vector)
    axes.text(*start + vector + beside, name, color=color, ha='center', va='center')


def mark(axes, point):
    axes.plot(*point, 'x', color='black', ms=9, mew=2, zorder=7)


def move(controller, start, target, duration):
    controller.set_target(target)
    return simulate(controller, Plant(ARM, PlantSettings(initial_positions=start)), duration)


def save(picture, path):
    """With a palette, which makes a plot a third of the size."""
    if isinstance(picture, Figure):
        picture.savefig(buffer := io.BytesIO(), dpi=150)
        picture = Image.open(buffer)
    path.parent.mkdir(exist_ok=True)
    picture.convert('RGB').quantize(256, Image.MAXCOVERAGE, kmeans=1, dither=Image.NONE).save(path, optimize=True)


if __name__ == '__main__':
    laws = (transforms, jacobian, mass_and_gravity, joint_pd, osc, singularities, ilqr)
    with matplotlib.rc_context(STYLE):
        for draw, folder in [*((law, DOCS / 'laws') for law in laws), (tutorial, DOCS)]:
            if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
                save(draw(), folder / f'{draw.__name__}.png')
