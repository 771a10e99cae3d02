from robocontrol_ros.kernels.spatial cimport Inertia, Mat3, Pose, Spatial, Vec3
from robocontrol_ros.kernels.storage cimport Storage


cdef struct Body:
    # Constant. A body's frame has its joint's axis along z.
    Pose placement  # in the parent's frame, at q = 0
    bint prismatic, continuous
    double mass
    double armature  # the inertia of the joint's motor, as the joint feels it
    Vec3 centre
    Mat3 central  # rotational inertia about the centre
    # Changing, in the root's axes and about the first joint's origin.
    Pose pose
    Inertia inertia
    Spatial S, v, a, f  # joint axis, velocity, acceleration, and force through the joint
    Spatial dS, ddS  # the axis's first and second time derivatives
    double mobility  # 1 / D, with D the inertia that the joint feels while those beyond it are free
    Spatial reaction  # the force through the joint for each unit of its torque


cdef class Dynamics(Storage):
    cdef readonly int n
    cdef readonly object positions, velocities, mass, gravity, coriolis, bias, jacobian, pose, drift
    cdef Body* bodies
    cdef Pose tip_offset
    cdef Vec3 base, g
    cdef double* q
    cdef double* v
    cdef double* M
    cdef double* G
    cdef double* C
    cdef double* H
    cdef double* J
    cdef double* T
    cdef double* D

    cdef void place(self, const double* q) nogil
    cdef Pose frame(self, int body, Pose offset) nogil
    cdef Pose tip(self) nogil
    cdef void frame_jacobian(self, int body, Vec3 point, Mat3 axes, double* J) nogil
    cdef void place_inertias(self) nogil
    cdef void newton_euler(self, const double* v, const double* a, bint gravity, double* tau) nogil
    cdef void composite(self, double* M) nogil
    cdef bint articulate(self, const double* damping, double dt) nogil
    cdef void respond(self, double* x) nogil
    cdef void holding_torque(self, double* tau) nogil
    cdef Spatial drift_at(self, const double* v) nogil
    cdef void measure_tip(self) nogil
    cdef void differentiate(self, double* by_q, double* by_v, double* M, int stride) nogil
    cdef bint evaluate(self) nogil
    cdef double joint_error(self, int i, double goal, double actual) nogil
