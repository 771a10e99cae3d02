"""The choices of controller. This imports nothing heavy, so that the command line can list them at once."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Choice:
    """`Choice('osc', 'Osc')` is the law `Osc` in control/laws/osc.py, and `OscNode` in nodes/osc_controller.py."""

    module: str
    law: str
    parameters: dict[str, str] = field(default_factory=dict)  # that tell it from another choice of the same law

    @property
    def node(self) -> str:
        return f'{self.module}_controller'


CONTROLLERS = {
    'joint_pd': Choice('joint_pd', 'JointPd'),
    'osc': Choice('osc', 'Osc'),
    'ilqr': Choice('ilqr', 'Ilqr'),
    'mpc': Choice('ilqr', 'Ilqr', {'mode': 'mpc'}),
    'impedance': Choice('impedance', 'Impedance'),
}
