from robocontrol_ros.kernels.clearance cimport Clearance
from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.envelope cimport Envelope
from robocontrol_ros.kernels.projection cimport Projection
from robocontrol_ros.kernels.storage cimport Storage


cdef class Guard(Storage):
    cdef readonly object rows, lower
    cdef readonly int count, part, other
    cdef readonly Clearance clearance
    cdef Projection projection
    cdef int n
    cdef double effort_share, hardest, caution, length
    cdef double* rows_
    cdef double* lower_
    cdef double* retreats  # the least that `rows` q̇ may head for
    cdef double* pairs
    cdef double* q
    cdef double* metric
    cdef double* A
    cdef double* low
    cdef double* high
    cdef double* soft

    cdef void look(self, Dynamics motion, const double* heading, Envelope envelope, double time) nogil
    cdef void add_rows(self, const double* v, const double* units, double alpha, double tau) nogil
    cdef double stopping_time(self, const double* v, Envelope envelope) nogil
    cdef double lack(self, const double* x, const double* lower) nogil
    cdef void project(self, double* x, const double* lower, const double* least, const double* most) nogil
