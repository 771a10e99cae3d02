"""The picture of an identification: the torque of the motion that was held out, and what the fit makes of it."""

import numpy as np

from robocontrol_ros.control.identification.findings import Findings
from robocontrol_ros.display.figures import COLORS, figure, label
from robocontrol_ros.files import PathLike

_MOST_JOINTS = 16


def plot_identification(findings: Findings, path: PathLike) -> None:
    """Of a long chain, it shows the joints that fit worst."""
    arm, test = findings.arm, findings.held_out
    shown = np.sort(np.argsort(-test.shares)[:_MOST_JOINTS])
    columns = min(2, len(shown))
    rows, t = -(-len(shown) // columns), test.times - test.times[0]
    with figure(path, f'{arm.name}: held-out torque beyond gravity', (11, 1 + 1.9 * rows)) as drawing:
        for place, j in enumerate(shown, 1):
            title = f'{label(arm.joint_names[j])}: {test.shares[j]:.1%} unexplained'
            axes = drawing.add_subplot(
                rows, columns, place, title=title, ylabel='N' if arm.chain.prismatic[j] else 'N·m'
            )
            axes.plot(t, test.commanded[:, j], color=COLORS[5], linewidth=3, label='commanded')
            axes.plot(t, np.where(test.moving[:, j], test.fitted[:, j], np.nan), color=COLORS[6], label='identified')
            axes.plot(t, test.rigid[:, j], color=COLORS[1], linewidth=0.8, label='URDF alone')
            if place > len(shown) - columns:
                axes.set_xlabel('time (s)')
        drawing.legend(*axes.get_legend_handles_labels(), loc='upper right', ncol=3)
