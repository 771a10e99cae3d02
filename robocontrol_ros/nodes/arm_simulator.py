"""arm_simulator: the plant behind joint_states and joint_commands."""

import math
import time

from geometry_msgs.msg import Vector3, WrenchStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import ColorRGBA, String
from visualization_msgs.msg import Marker

from robocontrol_ros.configuration.options import LoopSettings, SimulatorSettings
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.loop import POLL_PERIOD
from robocontrol_ros.ros.messages import named_places, to_header, to_pose, to_time
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.realtime import prepare_loop
from robocontrol_ros.ros.wire import JointStateReader, JointStateWriter
from robocontrol_ros.simulation.plant import Plant, PlantSettings
from robocontrol_ros.simulation.servos import ServoPlant

REPEAT_PERIOD = 0.02  # s between repeats of a state that has no answer, in lockstep
LONGEST_BACKLOG = 0.5  # s: a simulator that is further behind the clock gives that time up
_PLURALS = {'position': 'positions', 'velocity': 'velocities', 'effort': 'efforts'}  # in a JointState's order


class SimulatorNode(ArmNode):
    def start(self) -> None:
        arm, settings = self.arm, self.options[SimulatorSettings]
        self._interface, physics = settings.forward_interface, self.options[PlantSettings]
        self._plant = Plant(arm, physics) if self._interface == 'effort' else ServoPlant(arm, self._interface, physics)
        self._plane_topic = self.create_publisher(Marker, 'plane_marker', qos.LATCHED)
        self._show_plane()
        self.options.on_change(PlantSettings, self._configure)
        self._reader = JointStateReader()
        self._command = self._plant.positions * (self._interface == 'position')
        self._names: tuple[str, ...] | None = None
        self._push_until = math.inf
        # Simulated time starts at the wall clock's, so that tools which do not use /clock see recent stamps.
        self._stamp = time.time_ns()

        others = [joint for joint in arm.description.joints if joint.movable and joint.name not in arm.joint_names]
        names = arm.joint_names + [joint.name for joint in others]
        self._writer = JointStateWriter(names, True, settings.publish_velocity)
        self._mimics = [
            (index, names.index(leader), multiplier, offset)
            for index, joint in enumerate(others, len(arm))
            if joint.mimics
            for leader, multiplier, offset in [arm.description.leader_of(joint)]
            if leader in names
        ]
        self.loop.listen(JointState, 'joint_commands', qos.STREAM)
        self.transforms.listen()
        self.subscribe(WrenchStamped, 'external_wrench', self._push)
        self._states = self.create_publisher(JointState, 'joint_states', qos.RELIABLE_STREAM)
        self.create_publisher(String, 'robot_description', qos.LATCHED).publish(String(data=arm.urdf))
        clock = self.get_parameter('use_sim_time').value if settings.publish_clock is None else settings.publish_clock
        self._clock_topic = self.create_publisher(Clock, '/clock', qos.RELIABLE) if clock else None

    def run(self) -> int:
        prepare_loop(self.options[LoopSettings], self.warn)
        self.say_ready(f'simulating {self.arm.name}, {len(self.arm)} joints')
        plant, due = self._plant, time.monotonic()
        while self.loop.running:
            settings = self.options[SimulatorSettings]
            state = self._publish()
            if settings.lockstep:
                while (
                    not self._await_answer(REPEAT_PERIOD)
                    and self.loop.running
                    and self.options[SimulatorSettings].lockstep
                ):
                    self._announce(state)
                due = time.monotonic()
            else:
                period = 1 / (settings.rate * settings.real_time_factor)
                due = self._pace(due + period, period)
            if plant.time > self._push_until:
                plant.push, self._push_until = None, math.inf
            step = round(1e9 / settings.rate)
            plant.step(step * 1e-9)
            self._stamp += step
        return 0

    def _configure(self, settings: PlantSettings) -> None:
        self._plant.configure(settings)
        self._show_plane()

    def _show_plane(self) -> None:
        """As a slab, although it has no edges."""
        marker = Marker(header=to_header(self.arm.root), ns='plane', type=Marker.CUBE, action=Marker.DELETE)
        if (frame := self._plant.settings.plane_frame()) is not None:
            side, thickness = 0.8 * self.arm.length, 0.004 * self.arm.length
            frame[:3, 3] -= thickness / 2 * frame[:3, 2]
            marker.action, marker.pose, marker.scale = Marker.ADD, to_pose(frame), Vector3(x=side, y=side, z=thickness)
            marker.color = ColorRGBA(r=0.76, g=0.64, b=0.47, a=0.7)
        self._plane_topic.publish(marker)

    def _publish(self) -> bytes:
        writer, n = self._writer, len(self.arm)
        writer.positions[:n], velocities = self._plant.measure()
        if len(writer.velocities):
            writer.velocities[:n] = velocities
        for index, leader, multiplier, offset in self._mimics:
            writer.positions[index] = multiplier * writer.positions[leader] + offset
            writer.velocities[index : index + 1] = multiplier * writer.velocities[leader : leader + 1]
        writer.efforts[:n] = self._plant.torque
        return self._announce(writer.stamped(self._stamp))

    def _announce(self, state: bytes) -> bytes:
        if self._clock_topic:
            self._clock_topic.publish(Clock(clock=to_time(self._stamp)))
        self._states.publish(state)
        return state

    def _pace(self, due: float, period: float) -> float:
        """Wait until `due` and take the commands that have come. Return `due`, less any time that was given up."""
        self.loop.serve()
        now = time.monotonic()
        if now > due - period / 2:
            # Catching up in a burst would starve the controller of its turn, so give it most of a period to answer.
            self._await_answer(0.75 * period)
        while self.loop.running and (left := due - time.monotonic()) > 0:
            time.sleep(min(left, POLL_PERIOD))
            if left > POLL_PERIOD:
                self.loop.serve()
        self._take_commands(0)
        if now > due + LONGEST_BACKLOG:
            self.warn('the simulation cannot keep up with the clock; lower rate or real_time_factor')
            return now
        return due

    def _await_answer(self, seconds: float) -> bool:
        """Whether a command with the latest state's stamp comes in this time."""
        deadline, left = time.monotonic() + seconds, seconds
        while self.loop.running and left > 0:
            self.loop.serve()
            if self._take_commands(min(left, POLL_PERIOD)):
                return True
            left = deadline - time.monotonic()
        return False

    def _take_commands(self, timeout: float) -> bool:
        answered, lockstep = False, self.options[SimulatorSettings].lockstep
        for data in self.loop.receive(timeout):
            try:
                stamp, names, *fields = self._reader.read(data)
                values = dict(zip(_PLURALS, fields))[self._interface]
                if lockstep and stamp != self._stamp:
                    continue
                if names != self._names:
                    self._places, self._names = named_places(self.arm.joint_names, names), names
                if len(values) != len(names):
                    hint = '' if values else f". The simulator's forward_interface is {self._interface}"
                    raise InputError(f'it has {len(names)} names and {len(values)} {_PLURALS[self._interface]}{hint}')
                if not all(math.isfinite(values[index]) for _, index in self._places):
                    raise InputError(f'one of its {_PLURALS[self._interface]} is NaN or infinite')
            except InputError as error:
                self.drop('joint_commands', error)
                continue
            for joint, index in self._places:  # A joint that is not named keeps its last command.
                self._command[joint] = values[index]
            self._plant.accept(self._command)
            answered = answered or stamp == self._stamp
        return answered

    def _push(self, message: WrenchStamped) -> None:
        self._plant.push = self.frames.pair(message.header, message.wrench.force, message.wrench.torque)
        self._push_until = self._plant.time + self.options[SimulatorSettings].push_time
