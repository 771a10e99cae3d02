# Vectors, rotations and spatial algebra (Featherstone's), as values that the C compiler keeps in registers.

from libc.math cimport atan2, cos, sin, sqrt


cdef struct Vec3:
    double x, y, z

cdef struct Mat3:  # by columns
    Vec3 x, y, z

cdef struct Pose:
    Mat3 R
    Vec3 p

cdef struct Spatial:  # a motion (ω, v) or a force (moment, force)
    Vec3 angular, linear

cdef struct Inertia:  # about the origin, so that inertias add
    double mass
    Vec3 moment  # mass times centre of mass
    Mat3 rotational

cdef struct Articulated:  # any symmetric 6 × 6 inertia, by blocks
    Mat3 angular, coupling, linear


# Constructors, because Cython 0.29 cannot call a struct's own without the GIL.

cdef inline Vec3 vec(double x, double y, double z) nogil:
    cdef Vec3 made
    made.x, made.y, made.z = x, y, z
    return made


cdef inline Mat3 columns(Vec3 x, Vec3 y, Vec3 z) nogil:
    cdef Mat3 made
    made.x, made.y, made.z = x, y, z
    return made


cdef inline Pose pose_of(Mat3 R, Vec3 p) nogil:
    cdef Pose made
    made.R, made.p = R, p
    return made


cdef inline Spatial pair(Vec3 angular, Vec3 linear) nogil:
    cdef Spatial made
    made.angular, made.linear = angular, linear
    return made


cdef inline Inertia inertia_of(double mass, Vec3 moment, Mat3 rotational) nogil:
    cdef Inertia made
    made.mass, made.moment, made.rotational = mass, moment, rotational
    return made


cdef inline Articulated blocks(Mat3 angular, Mat3 coupling, Mat3 linear) nogil:
    cdef Articulated made
    made.angular, made.coupling, made.linear = angular, coupling, linear
    return made


cdef inline Vec3 add(Vec3 a, Vec3 b) nogil:
    return vec(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Vec3 sub(Vec3 a, Vec3 b) nogil:
    return vec(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Vec3 scale(double s, Vec3 a) nogil:
    return vec(s * a.x, s * a.y, s * a.z)


cdef inline double dot(Vec3 a, Vec3 b) nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double norm(Vec3 a) nogil:
    return sqrt(dot(a, a))


cdef inline Vec3 cross(Vec3 a, Vec3 b) nogil:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline Vec3 load3(const double* a) nogil:
    return vec(a[0], a[1], a[2])


cdef inline Vec3 apply(Mat3 A, Vec3 a) nogil:
    return add(add(scale(a.x, A.x), scale(a.y, A.y)), scale(a.z, A.z))


cdef inline Vec3 apply_transposed(Mat3 A, Vec3 a) nogil:
    return vec(dot(A.x, a), dot(A.y, a), dot(A.z, a))


cdef inline Mat3 transpose(Mat3 A) nogil:
    return columns(vec(A.x.x, A.y.x, A.z.x), vec(A.x.y, A.y.y, A.z.y), vec(A.x.z, A.y.z, A.z.z))


cdef inline Mat3 multiply(Mat3 A, Mat3 B) nogil:
    return columns(apply(A, B.x), apply(A, B.y), apply(A, B.z))


cdef inline Mat3 add_matrices(Mat3 A, Mat3 B) nogil:
    return columns(add(A.x, B.x), add(A.y, B.y), add(A.z, B.z))


cdef inline Mat3 parallel_axis(Vec3 a, Vec3 b) nogil:
    """(a·b) 1 - a bᵀ: with a = m c and b = c, what a mass at c adds to an inertia."""
    cdef double s = dot(a, b)
    return columns(sub(vec(s, 0, 0), scale(b.x, a)),
                   sub(vec(0, s, 0), scale(b.y, a)),
                   sub(vec(0, 0, s), scale(b.z, a)))


cdef inline Pose compose(Pose A, Pose B) nogil:
    return pose_of(multiply(A.R, B.R), add(A.p, apply(A.R, B.p)))


cdef inline Pose load_pose(const double* T) nogil:
    """From a row-major 4x4 matrix."""
    return pose_of(columns(vec(T[0], T[4], T[8]), vec(T[1], T[5], T[9]), vec(T[2], T[6], T[10])),
                   vec(T[3], T[7], T[11]))


cdef inline void store_pose(Pose A, double* T) nogil:
    T[0], T[1], T[2], T[3] = A.R.x.x, A.R.y.x, A.R.z.x, A.p.x
    T[4], T[5], T[6], T[7] = A.R.x.y, A.R.y.y, A.R.z.y, A.p.y
    T[8], T[9], T[10], T[11] = A.R.x.z, A.R.y.z, A.R.z.z, A.p.z
    T[12], T[13], T[14], T[15] = 0, 0, 0, 1


cdef inline Vec3 rotation_vector(Mat3 R) nogil:
    """Axis times angle. It goes through the quaternion's largest component, so it holds at 180°."""
    cdef double w, length
    cdef Vec3 u
    if R.x.x + R.y.y + R.z.z > 0:
        w, u = 1 + R.x.x + R.y.y + R.z.z, vec(R.y.z - R.z.y, R.z.x - R.x.z, R.x.y - R.y.x)
    elif R.x.x >= R.y.y and R.x.x >= R.z.z:
        w, u = R.y.z - R.z.y, vec(1 + R.x.x - R.y.y - R.z.z, R.x.y + R.y.x, R.x.z + R.z.x)
    elif R.y.y >= R.z.z:
        w, u = R.z.x - R.x.z, vec(R.x.y + R.y.x, 1 - R.x.x + R.y.y - R.z.z, R.y.z + R.z.y)
    else:
        w, u = R.x.y - R.y.x, vec(R.x.z + R.z.x, R.y.z + R.z.y, 1 - R.x.x - R.y.y + R.z.z)
    if w < 0:
        w, u = -w, scale(-1, u)
    length = norm(u)
    return scale(2 * atan2(length, w) / length, u) if length > 0 else u


cdef inline Mat3 rotation(Vec3 r) nogil:
    """From a rotation vector, by Rodrigues' formula."""
    cdef double angle = norm(r)
    cdef Vec3 u = scale(1 / angle, r) if angle > 0 else r
    cdef Vec3 s = scale(sin(angle), u)
    cdef double c = cos(angle)
    return columns(add(vec(c, s.z, -s.y), scale((1 - c) * u.x, u)),
                   add(vec(-s.z, c, s.x), scale((1 - c) * u.y, u)),
                   add(vec(s.y, -s.x, c), scale((1 - c) * u.z, u)))


cdef inline Spatial pose_error(Pose target, Pose actual) nogil:
    """The rotation vector of R* Rᵀ, and p* - p."""
    return pair(rotation_vector(multiply(target.R, transpose(actual.R))), sub(target.p, actual.p))


cdef inline void store_task(Spatial a, Mat3 frame, double* out, int stride) nogil:
    """Write a task-space 6-vector, linear part first, in the axes of `frame`."""
    cdef Vec3 v = apply_transposed(frame, a.linear), w = apply_transposed(frame, a.angular)
    out[0], out[stride], out[2 * stride] = v.x, v.y, v.z
    out[3 * stride], out[4 * stride], out[5 * stride] = w.x, w.y, w.z


cdef inline Spatial load_task(const double* a) nogil:
    """From a task-space 6-vector, linear part first."""
    return pair(load3(a + 3), load3(a))


cdef inline Mat3 identity() nogil:
    return columns(vec(1, 0, 0), vec(0, 1, 0), vec(0, 0, 1))


cdef inline Spatial zero() nogil:
    return pair(vec(0, 0, 0), vec(0, 0, 0))


cdef inline Spatial plus(Spatial a, Spatial b) nogil:
    return pair(add(a.angular, b.angular), add(a.linear, b.linear))


cdef inline Spatial minus(Spatial a, Spatial b) nogil:
    return pair(sub(a.angular, b.angular), sub(a.linear, b.linear))


cdef inline Spatial times(double s, Spatial a) nogil:
    return pair(scale(s, a.angular), scale(s, a.linear))


cdef inline double power(Spatial motion, Spatial force) nogil:
    return dot(motion.angular, force.angular) + dot(motion.linear, force.linear)


cdef inline Spatial shift(Spatial motion, Vec3 point) nogil:
    """The same motion, with the linear velocity of `point` in place of the origin's."""
    return pair(motion.angular, add(motion.linear, cross(motion.angular, point)))


cdef inline Spatial cross_motion(Spatial v, Spatial m) nogil:
    """v × m: how a motion m changes when it is carried along by v."""
    return pair(cross(v.angular, m.angular), add(cross(v.angular, m.linear), cross(v.linear, m.angular)))


cdef inline Spatial cross_force(Spatial v, Spatial f) nogil:
    """v ×* f: how a force f changes when it is carried along by v."""
    return pair(add(cross(v.angular, f.angular), cross(v.linear, f.linear)), cross(v.angular, f.linear))


cdef inline Spatial momentum(const Inertia* I, Spatial v) nogil:
    """I v."""
    return pair(add(apply(I.rotational, v.angular), cross(I.moment, v.linear)),
                add(scale(I.mass, v.linear), cross(v.angular, I.moment)))


cdef inline Inertia add_inertias(Inertia a, Inertia b) nogil:
    return inertia_of(a.mass + b.mass, add(a.moment, b.moment), add_matrices(a.rotational, b.rotational))


cdef inline Inertia no_inertia() nogil:
    return inertia_of(0, vec(0, 0, 0), columns(vec(0, 0, 0), vec(0, 0, 0), vec(0, 0, 0)))


cdef inline Inertia inertia_rate(const Inertia* I, Spatial v) nogil:
    """dI/dt = v ×* I - I v ×, for a body that moves with v. It has the form of an inertia without mass."""
    cdef Vec3 w = v.angular
    cdef Mat3 turned = columns(cross(w, I.rotational.x), cross(w, I.rotational.y), cross(w, I.rotational.z))
    cdef Mat3 half = add_matrices(turned, parallel_axis(I.moment, v.linear))
    return inertia_of(0, add(scale(I.mass, v.linear), cross(w, I.moment)), add_matrices(half, transpose(half)))


cdef inline Articulated add_rigid_body(Articulated A, const Inertia* I) nogil:
    """With a rigid body added."""
    cdef Vec3 h = I.moment
    cdef double m = I.mass
    return blocks(add_matrices(A.angular, I.rotational),
                  add_matrices(A.coupling, columns(vec(0, h.z, -h.y), vec(-h.z, 0, h.x), vec(h.y, -h.x, 0))),
                  add_matrices(A.linear, columns(vec(m, 0, 0), vec(0, m, 0), vec(0, 0, m))))


cdef inline Spatial articulated_force(const Articulated* A, Spatial a) nogil:
    """A a: the force that an acceleration takes."""
    return pair(add(apply(A.angular, a.angular), apply(A.coupling, a.linear)),
                add(apply_transposed(A.coupling, a.angular), apply(A.linear, a.linear)))


cdef inline Mat3 less_outer(Mat3 A, Vec3 a, Vec3 b) nogil:
    return columns(sub(A.x, scale(b.x, a)), sub(A.y, scale(b.y, a)), sub(A.z, scale(b.z, a)))


cdef inline Articulated subtract_outer(Articulated A, Spatial f, Spatial g) nogil:
    """A - f gᵀ, for parallel f and g: what is left of an inertia when a joint is free to give."""
    return blocks(less_outer(A.angular, f.angular, g.angular), less_outer(A.coupling, f.angular, g.linear),
                  less_outer(A.linear, f.linear, g.linear))
