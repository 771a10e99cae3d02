from robocontrol_ros.kernels.dynamics cimport Dynamics
from robocontrol_ros.kernels.solids cimport Solid
from robocontrol_ros.kernels.spatial cimport Pose, Spatial, Vec3
from robocontrol_ros.kernels.storage cimport Storage


cdef enum:
    MOST_PER_PAIR = 4  # contacts
    MOST_CONTACTS = 48

cdef struct Ball:  # in a link's tree. It holds all below it, and a leaf has no `left`.
    Vec3 centre
    double radius, left, right

cdef struct Part:  # a link
    double body, root

cdef struct Placed:
    Pose pose
    Vec3 centre  # of its root ball
    Spatial velocity  # of its body, about that centre

cdef struct Meeting:  # two balls, or a ball and an obstacle
    double gap
    int ball, other

cdef struct Contact:
    int part, other  # The others are the parts, and then the obstacles.
    double room  # the gap, less the least that is allowed
    Vec3 point, normal  # The normal leads the part away.
    double closing  # an obstacle's speed along it


cdef class Clearance(Storage):
    cdef public int obstacles  # rows of the table that may be in use
    cdef public double margin, leeway, time
    cdef Dynamics model
    cdef int parts, capacity, count, met, most_met
    cdef double cutoff, overlap
    cdef Ball* balls
    cdef Part* part
    cdef Placed* placed
    cdef Solid* solids
    cdef double* roots
    cdef double* caps
    cdef double* slack
    cdef double* serials
    cdef double* levers
    cdef double* q
    cdef double* row
    cdef Meeting meetings[MOST_PER_PAIR]
    cdef Contact contacts[MOST_CONTACTS]

    cdef void place(self, const double* q, const double* v) nogil
    cdef void survey(self, double ahead, double band, double warning, int per_pair) nogil
    cdef void allow_overlaps_at(self, const double* q) nogil
    cdef void fill_row(self, const Contact* contact, double* row) nogil
    cdef int worst(self) nogil
    cdef Vec3 position(self, const Solid* solid, double ahead, Vec3* velocity) nogil
    cdef Pose meet(self, int i, int other, double ahead, double cutoff, int most) nogil
    cdef void add_contacts(self, int i, int other, Pose X, double least, double ahead) nogil
    cdef void keep_meeting(self, double gap, int ball, int other) nogil
    cdef void meet_solid(self, const Pose* X, int ball, double gap, const Solid* solid) nogil
    cdef void meet_balls(self, const Pose* X, int ball, Vec3 centre, int other, double gap) nogil
