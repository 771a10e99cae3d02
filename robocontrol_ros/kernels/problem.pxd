from robocontrol_ros.kernels.storage cimport Storage


cdef struct Path:
    double* x  # steps + 1 rows
    double* u  # steps rows

cdef struct Policy:  # δu = alpha k + K δx
    double alpha
    double* k
    double* K

cdef struct Quadratic:  # of the cost to go, in δx for V, and in (δx, δu) for Q
    double* x
    double* u
    double* xx
    double* ux
    double* uu


cdef class Problem(Storage):
    cdef readonly int nx, nu, steps
    cdef readonly object lower_limits, upper_limits
    cdef readonly object error  # what a call into Python has raised, which leaves the problem
    cdef bint broken
    cdef double penalty_cost  # what a penalty adds to the cost of the path that was last rolled out
    cdef double* lower
    cdef double* upper
    cdef double* dx
    cdef double* du

    cdef void allocate(self, int nx, int nu, int steps) except *
    cdef double advance(self, int t, const double* x, double* u, double* after) nogil
    cdef double final_cost(self, const double* x) nogil
    cdef void linearise(self, Path path) nogil
    cdef void expand_final(self, const double* x, Quadratic V) nogil
    cdef bint drop_curvature(self) nogil
    cdef void expand(self, int t, const double* x, const double* u, Quadratic V, Quadratic Q) nogil
    cdef double replay(self, Path path) nogil
    cdef double roll_out(self, Path old, Policy policy, Path trial) nogil
    cdef void feedback(self, int t, Policy policy) nogil


cdef object to_array(int size, const double* values)
