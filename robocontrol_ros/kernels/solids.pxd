# The signed distance from a point to an obstacle.

from libc.math cimport copysign, fabs, hypot, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.spatial cimport Pose, Vec3


cdef enum:
    NOTHING, BOX, SPHERE, CYLINDER, FLOOR

cdef struct Solid:  # a row of `collision.scene`'s table
    double kind
    double serial  # changes when it is another obstacle, and not the same one moved
    Vec3 half  # its extents; a round one's radius is x
    Pose pose
    Vec3 velocity
    double seen, until  # when it was at `pose`, and the time up to which it keeps that velocity


cdef inline double depth_along(const Solid* solid, Vec3 p, Vec3* beyond) nogil:
    """How far p is past the nearest pair of faces, and `beyond` each pair. A cylinder's x is its radial direction."""
    if solid.kind == BOX:
        beyond[0] = sp.vec(fabs(p.x) - solid.half.x, fabs(p.y) - solid.half.y, fabs(p.z) - solid.half.z)
    else:
        beyond[0] = sp.vec(sqrt(p.x * p.x + p.y * p.y) - solid.half.x, -1e30, fabs(p.z) - solid.half.z)
    return max(beyond.x, beyond.y, beyond.z)


cdef inline Vec3 positive(Vec3 a) nogil:
    return sp.vec(max(a.x, 0), max(a.y, 0), max(a.z, 0))


cdef inline double distance(const Solid* solid, Vec3 p) nogil:
    """From a point in the solid's own frame. Negative inside."""
    cdef Vec3 beyond
    if solid.kind == FLOOR:
        return p.z
    if solid.kind == SPHERE:
        return sp.norm(p) - solid.half.x
    cdef double most = depth_along(solid, p, &beyond)
    return sp.norm(positive(beyond)) if most > 0 else most


cdef inline Vec3 unit(Vec3 a) nogil:
    return sp.scale(1 / sp.norm(a), a) if sp.norm(a) > 1e-12 else sp.vec(0, 0, 1)


cdef inline Vec3 outward(const Solid* solid, Vec3 p) nogil:
    """The gradient of `distance`."""
    cdef Vec3 beyond, n
    if solid.kind == FLOOR:
        return sp.vec(0, 0, 1)
    if solid.kind == SPHERE:
        return unit(p)
    cdef double most = depth_along(solid, p, &beyond), radial = hypot(p.x, p.y) + 1e-300
    n = positive(beyond) if most > 0 else sp.vec(beyond.x == most, beyond.y == most, beyond.z == most)
    if solid.kind == BOX:
        return unit(sp.vec(copysign(n.x, p.x), copysign(n.y, p.y), copysign(n.z, p.z)))
    return unit(sp.vec(n.x * p.x / radial, n.x * p.y / radial, copysign(n.z, p.z)))
