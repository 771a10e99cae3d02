"""A state that an arm is meant to be in, for its joints and for its tip."""

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport axpy, copy, matvec
from robocontrol_ros.kernels.storage cimport address

import numpy as np


cdef class Axes:
    """Six flags for the axes of `frame` that are `chosen`, and six for those that are `stiff`, or held in place."""

    def __cinit__(self, chosen, stiff, frame, double length):
        cdef int k
        self.frame = sp.load_pose(address(frame, 16)).R
        for k in range(6):
            self.stiff[k], self.unit[k] = stiff[k], 1 / length if k < 3 else 1
            if chosen[k]:
                self.chosen[self.count] = k
                self.count += 1
                self.form += (1 + self.stiff[k]) << 2 * k

    cdef void resolve(self, Spatial motion, double* out) nogil:
        """All six parts, in the frame's axes."""
        sp.store_task(motion, self.frame, out, 1)

    cdef void jacobian(self, Dynamics model, double* out) nogil:
        """All six rows, in the frame's axes."""
        model.frame_jacobian(model.n - 1, sp.load_pose(model.T).p, self.frame, out)


NO_AXES = Axes([False] * 6, [False] * 6, np.eye(4), 1)


cdef class Reference(Storage):
    """The tip's `twist` and `tip_acceleration` are in the root's axes. The arrays are reused.

    `axes` are those along which it is the tip that counts. With none, it is the joints. After `compare`, `error` is
    q* - q, `velocity_error` is q̇* - q̇, and `heading` is q̇* + rates (q* - q), where a spring and damper take the arm.
    """

    def __cinit__(self, chain, *_):
        self.model = Dynamics(chain)
        cdef int n = self.model.n
        self.positions, self.velocities, self.pose = self.model.positions, self.model.velocities, self.model.pose
        self.accelerations, self.heading = np.zeros(n), np.zeros(n)
        self.twist, self.tip_acceleration = np.zeros(6), np.zeros(6)
        self.a, self.heading_ = self.keep(self.accelerations, (n,)), self.keep(self.heading, (n,))
        self.twist_, self.tip_acceleration_ = self.keep(self.twist, (6,)), self.keep(self.tip_acceleration, (6,))
        self.error, self.velocity_error = np.zeros(n), np.zeros(n)
        self.error_, self.velocity_error_ = self.keep(self.error, (n,)), self.keep(self.velocity_error, (n,))
        self.axes = NO_AXES

    def place(self, positions, velocities, accelerations):
        cdef int n = self.model.n
        copy(n, address(positions, n), self.model.q)
        copy(n, address(velocities, n), self.model.v)
        copy(n, address(accelerations, n), self.a)
        self.locate()
        self.accelerate_tip()

    def compare(self, Dynamics arm not None, rates):
        if arm.n != self.model.n:
            raise ValueError('the state is of another arm')
        self.measure(arm, address(rates, arm.n))

    cdef void measure(self, Dynamics arm, const double* rates) nogil:
        cdef int i
        for i in range(arm.n):
            self.error_[i] = arm.joint_error(i, self.model.q[i], arm.q[i])
            self.velocity_error_[i] = self.model.v[i] - arm.v[i]
            self.heading_[i] = self.model.v[i] + rates[i] * self.error_[i]

    cdef void locate(self) nogil:
        self.model.place(self.model.q)
        self.model.measure_tip()
        matvec(6, self.model.n, self.model.J, self.model.v, self.twist_)

    cdef void accelerate_tip(self) nogil:
        matvec(6, self.model.n, self.model.J, self.a, self.tip_acceleration_)
        axpy(6, 1, self.model.D, self.tip_acceleration_)
