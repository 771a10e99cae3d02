"""The node behind `robocontrol reach --plot` and `--log`. It saves what it has heard when it is stopped."""

import time
from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import JointState

from robocontrol_ros.control.intake.assembly import place_names
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.targets import TargetWatch
from robocontrol_ros.ros.wire import JointStateReader
from robocontrol_ros.settings import Settings, setting
from robocontrol_ros.simulation.recording import Recorder


@dataclass(frozen=True)
class RecorderSettings(Settings):
    plot: str = setting('', '', 'The picture to write.')
    log: str = setting('', '', 'The CSV file to write.')
    title: str = setting('', '', "The picture's title.")


class RecorderNode(ArmNode):
    def __init__(self, name: str) -> None:
        super().__init__(name, [RecorderSettings])

    def start(self) -> None:
        self._target = np.full(3, np.nan)
        TargetWatch(self, self._note)
        self.loop.listen(JointState, 'joint_states', qos.RECORD)

    def run(self) -> int:
        settings, recorder, reader = self.options[RecorderSettings], Recorder(self.arm), JointStateReader()
        if settings.plot:  # Now, so that saving after Ctrl-C is quick.
            from robocontrol_ros.display.run_plot import plot_run
        first = last = None
        while self.loop.running:
            time.sleep(0.005)
            for data in self.loop.receive():
                stamp, names, *columns = reader.read(data)
                if first is None:
                    first, chain = stamp, [index for _, index in sorted(place_names(self.arm.joint_names, names))]
                    self.say_ready('recording')
                if stamp != last:  # Lockstep repeats states.
                    q, v, u = (np.array(column)[chain] if column else np.full(len(chain), np.nan) for column in columns)
                    recorder.add((stamp - first) / 1e9, q, v, u, self._target)
                last = stamp
            self.loop.serve()
        if first is None:
            raise InputError('the run ended before its first state, so there is nothing to save')
        recording = recorder.recording()
        if settings.log:
            recording.save(settings.log)
            self.get_logger().info(f'saved {settings.log}')
        if settings.plot:
            plot_run(recording, settings.plot, settings.title)
            self.get_logger().info(f'saved {settings.plot}')
        return 0

    def _note(self, target: TipTarget) -> None:
        self._target = target.pose[:3, 3].copy()
