"""How much room an arm has: the gaps between its links' spheres, and from them to obstacles.

Each link's spheres are the leaves of a tree of larger ones, so a pair that is far apart costs one subtraction.
"""

from libc.math cimport INFINITY, fabs, floor

from robocontrol_ros.kernels cimport solids, spatial as sp
from robocontrol_ros.kernels.dense cimport axpy, fill
from robocontrol_ros.kernels.storage cimport address

import numpy as np

cdef double WIDEST_WARNING = 0.05  # m
cdef double PLAY = 1e-3  # m that a pair which starts inside its margin may close by


cdef class Clearance(Storage):
    """A workspace for one thread. The `table` of obstacles and `caps` are shared with whoever keeps them up to date.

    A pair must keep `margin` apart, or its entry in `caps` if that is less; less `leeway`, and its allowed overlap.
    `caps` has a row for each other and a column for each part. Minus infinity lets the two touch.
    """

    def __cinit__(self, chain, shapes, table, caps, *_):
        cdef int n
        self.model, self.parts, self.capacity = Dynamics(chain), len(shapes.parts), len(table)
        n, others = self.model.n, self.parts + self.capacity
        self.balls = <Ball*>self.keep(shapes.balls, (len(shapes.balls), 6))
        self.part, self.levers = <Part*>self.keep(shapes.parts, (self.parts, 2)), self.keep(shapes.levers, (n,))
        self.solids = <Solid*>self.keep(table, (self.capacity, sizeof(Solid) // sizeof(double) if self.capacity else 0))
        self.roots = self.keep(shapes.roots, (self.parts, self.parts))
        self.caps, self.slack = self.keep(caps, (others, self.parts)), self.reserve(others * self.parts)
        self.placed = <Placed*>self.reserve(self.parts * (sizeof(Placed) // sizeof(double)))
        self.serials, self.q, self.row = self.reserve(2 * others), self.reserve(n), self.reserve(n)
        self.overlap = shapes.overlap
        self.forget()

    def forget(self):
        """Have the next `allow_overlaps` take each pair as it finds it."""
        fill(2 * (self.parts + self.capacity), -1, self.serials)

    def allow_overlaps(self, q):
        """Let a new pair that is inside its margin stay as near as it is. As it leaves, that is taken back."""
        self.allow_overlaps_at(address(q, self.model.n))

    def tightest(self, q, double band=0):
        """The least room, or `band` if that is less; and the part and the other that have it, or -1."""
        self.place(address(q, self.model.n), NULL)
        self.survey(0, band, 0, 1)
        if not self.count:
            return band, -1, -1
        cdef Contact* contact = self.contacts + self.worst()
        return contact.room, contact.part, contact.other

    def gaps(self, q, double cutoff):
        """Between each pair of parts that is watched, up to the cutoff."""
        cdef int i, j
        result = np.full((self.parts, self.parts), cutoff)
        cdef double* out = address(result, self.parts * self.parts)
        self.place(address(q, self.model.n), NULL)
        for j in range(self.parts):
            for i in range(self.parts):
                if self.caps[j * self.parts + i] > -INFINITY:
                    self.meet(i, j, 0, cutoff, 1)
                    out[j * self.parts + i] = self.meetings[0].gap if self.met else cutoff
        return result

    def linearise(self, q, double band):
        """The room at each contact that has less than `band`, and its gradient as a row."""
        cdef int k, n = self.model.n
        self.place(address(q, n), NULL)
        self.survey(0, band, 0, MOST_PER_PAIR)
        rows = np.empty((self.count, n))
        for k in range(self.count):
            self.fill_row(self.contacts + k, address(rows[k], n))
        return np.array([self.contacts[k].room for k in range(self.count)]), rows

    def free_share(self, path, double stride):
        """How much of a path of postures is free; and the part and the other that end that, or -1.

        No sphere goes further than `stride` between two looks. The first posture is taken to be free.
        """
        cdef int i, k, t, steps, n = self.model.n, stretches = len(path) - 1
        cdef double* a = address(path, (stretches + 1) * n)
        cdef double travel, free = 0
        self.count = 0
        with nogil:
            for t in range(stretches):
                travel = 0
                for i in range(n):
                    travel += self.levers[i] * fabs(a[n + i] - a[i])
                steps = <int>min(1e4, floor(travel / stride) + 1)
                for k in range(1, steps + 1):
                    for i in range(n):
                        self.q[i] = a[i] + (a[n + i] - a[i]) * k / steps
                    self.place(self.q, NULL)
                    self.survey(0, 0, 0, 1)
                    if self.count:
                        break
                    free = t + <double>k / steps
                if self.count:
                    break
                a += n
        if not self.count:
            return 1.0, -1, -1
        return free / stretches, self.contacts[self.worst()].part, self.contacts[self.worst()].other

    def penalty(self, states, double dt, bands, double weight, gradients=None, hessians=None):
        """½ weight Σ (band - room)² over a path's contacts. Its derivatives in (x, a) are added to any given."""
        cdef int t, k, i, n = self.model.n, knots = len(states), size = 3 * n
        cdef double* x = address(states, knots * 2 * n)
        cdef double* band = address(bands, knots)
        cdef double* g = NULL if gradients is None else address(gradients, knots * size)
        cdef double* H = NULL if gradients is None else address(hessians, knots * size * size)
        cdef double lack, total = 0
        with nogil:
            for t in range(1, knots):
                self.place(x + t * 2 * n, NULL)
                self.survey(t * dt, band[t], 0, MOST_PER_PAIR)
                for k in range(self.count):
                    lack = band[t] - self.contacts[k].room
                    total += weight * lack * lack / 2
                    if g:
                        self.fill_row(self.contacts + k, self.row)
                        axpy(n, -weight * lack, self.row, g + t * size)
                        for i in range(n):
                            axpy(n, weight * self.row[i], self.row, H + (t * size + i) * size)
        return total

    cdef void place(self, const double* q, const double* v) nogil:
        """Parts come in the order of their bodies. A null v is rest."""
        cdef int i, body = -1
        cdef Spatial velocity = sp.zero()
        cdef Placed* placed
        self.model.place(q)
        for i in range(self.parts):
            while body < self.part[i].body:
                body += 1
                velocity = sp.plus(velocity, sp.times(v[body] if v else 0, self.model.bodies[body].S))
            placed = self.placed + i
            if body < 0:
                placed.pose = sp.pose_of(sp.identity(), sp.vec(0, 0, 0))
            else:
                placed.pose = self.model.bodies[body].pose
                placed.pose.p = sp.add(placed.pose.p, self.model.base)
            placed.centre = transform(&placed.pose, self.balls[<int>self.part[i].root].centre)
            placed.velocity = sp.shift(velocity, sp.sub(placed.centre, self.model.base))

    cdef void survey(self, double ahead, double band, double warning, int per_pair) nogil:
        """List the contacts that have less room than `band`, plus what they might close by in `warning` seconds.

        The obstacles are where they will be in `ahead` seconds. After `place`.
        """
        cdef int i, other, entry
        cdef double least, apart, radius, speed, farthest = self.margin + band + WIDEST_WARNING * (warning > 0)
        cdef Vec3 centre
        cdef Spatial velocity
        cdef Solid* solid
        cdef Pose X
        self.count = 0
        for other in range(self.parts + min(self.obstacles, self.capacity)):
            if other < self.parts:
                centre, velocity = self.placed[other].centre, self.placed[other].velocity
                apart = farthest + self.balls[<int>self.part[other].root].radius
            else:
                solid, velocity = self.solids + other - self.parts, sp.zero()
                if solid.kind == solids.NOTHING:
                    continue
                centre = self.position(solid, ahead, &velocity.linear)
                apart = INFINITY if solid.kind == solids.FLOOR else farthest + sp.norm(solid.half)
            for i in range(other + 1 if other < self.parts else 0, self.parts):
                entry, radius = other * self.parts + i, self.balls[<int>self.part[i].root].radius
                X.p = sp.sub(self.placed[i].centre, centre)
                if sp.dot(X.p, X.p) > (apart + radius) * (apart + radius):
                    continue
                least, speed = min(self.margin, self.caps[entry]) - self.leeway - self.slack[entry], 0
                if least == -INFINITY:
                    continue
                if warning > 0:
                    speed = top_speed(sp.minus(self.placed[i].velocity, sp.shift(velocity, X.p)), radius)
                X = self.meet(i, other, ahead, least + band + min(warning * speed, WIDEST_WARNING), per_pair)
                if self.met:
                    self.add_contacts(i, other, X, least, ahead)

    cdef void allow_overlaps_at(self, const double* q) nogil:
        cdef int i, other, others = self.parts + self.capacity
        cdef double serial, least, needed
        cdef double* slack
        cdef double* excused = self.serials + others  # for each other: whether any part has slack with it
        cdef bint new, placed = False
        for other in range(self.parts + min(self.obstacles, self.capacity)):
            serial = 0 if other < self.parts else self.solids[other - self.parts].serial
            new = serial != self.serials[other]
            if not (new or excused[other]):
                continue
            if not placed:
                self.place(q, NULL)
            placed, self.serials[other], excused[other] = True, serial, False
            for i in range(self.parts):
                slack = self.slack + other * self.parts + i
                least = min(self.margin, self.caps[other * self.parts + i]) - self.leeway
                if new or least == -INFINITY:
                    slack[0] = INFINITY if least > -INFINITY else 0
                if slack[0]:
                    self.meet(i, other, 0, least + PLAY, 1)
                    needed = least + PLAY - self.meetings[0].gap if self.met else 0
                    # Links that overlap by more than their spheres bulge are in a posture that no real arm has.
                    if other >= self.parts or needed < least + self.overlap:
                        slack[0] = min(slack[0], needed)
                    excused[other] = excused[other] or slack[0] > 0

    cdef void fill_row(self, const Contact* contact, double* row) nogil:
        """∂room/∂q. Only the joints between the two change it."""
        cdef int j, first = <int>self.part[contact.other].body + 1 if contact.other < self.parts else 0
        cdef Vec3 point = sp.sub(contact.point, self.model.base)
        fill(self.model.n, 0, row)
        for j in range(first, <int>self.part[contact.part].body + 1):
            row[j] = sp.dot(contact.normal, sp.shift(self.model.bodies[j].S, point).linear)

    cdef int worst(self) nogil:
        cdef int k, found = 0
        for k in range(self.count):
            found = k if self.contacts[k].room < self.contacts[found].room else found
        return found

    cdef Vec3 position(self, const Solid* solid, double ahead, Vec3* velocity) nogil:
        velocity[0] = sp.scale(self.time < solid.until, solid.velocity)
        return sp.add(solid.pose.p, sp.scale(self.time - solid.seen + ahead, velocity[0]))

    cdef Pose meet(self, int i, int other, double ahead, double cutoff, int most) nogil:
        """Find a pair's nearest `meetings` within the cutoff. Returns the part's pose in the other's frame."""
        cdef int root = <int>self.part[i].root, other_root
        cdef Vec3 centre
        cdef Solid* solid
        cdef Pose X
        self.met, self.most_met, self.cutoff = 0, most, cutoff
        if other < self.parts:
            X = relative_pose(self.placed[other].pose, self.placed[i].pose)
            root, other_root = <int>self.roots[i * self.parts + other], <int>self.roots[other * self.parts + i]
            centre = transform(&X, self.balls[root].centre)
            self.meet_balls(&X, root, centre, other_root, ball_gap(self.balls + root, centre, self.balls + other_root))
        else:
            solid = self.solids + other - self.parts
            X = relative_pose(sp.pose_of(solid.pose.R, self.position(solid, ahead, &centre)), self.placed[i].pose)
            if solid.kind != solids.NOTHING:
                self.meet_solid(&X, root, solid_gap(&X, self.balls + root, solid), solid)
        return X

    cdef void meet_solid(self, const Pose* X, int ball, double gap, const Solid* solid) nogil:
        if not gap < self.cutoff:
            return
        cdef int near = <int>self.balls[ball].left, far = <int>self.balls[ball].right
        if near < 0:
            self.keep_meeting(gap, ball, -1)
            return
        cdef double first = solid_gap(X, self.balls + near, solid), second = solid_gap(X, self.balls + far, solid)
        if second < first:
            near, far, first, second = far, near, second, first
        self.meet_solid(X, near, first, solid)
        self.meet_solid(X, far, second, solid)

    cdef void meet_balls(self, const Pose* X, int ball, Vec3 centre, int other, double gap) nogil:
        """Open the larger of the two, and look at its nearer half first."""
        if not gap < self.cutoff:
            return
        cdef int k, half, first
        cdef Ball* a = self.balls + ball
        cdef Ball* b = self.balls + other
        cdef int[2] mine, theirs
        cdef Vec3[2] centres
        cdef double[2] gaps
        if a.left < 0 and b.left < 0:
            self.keep_meeting(gap, ball, other)
            return
        cdef bint opens_mine = b.left < 0 or (a.left >= 0 and a.radius > b.radius)
        for k in range(2):
            mine[k], theirs[k], centres[k] = ball, other, centre
            if opens_mine:
                mine[k] = <int>(a.right if k else a.left)
                centres[k] = transform(X, self.balls[mine[k]].centre)
            else:
                theirs[k] = <int>(b.right if k else b.left)
            gaps[k] = ball_gap(self.balls + mine[k], centres[k], self.balls + theirs[k])
        first = gaps[1] < gaps[0]
        for k in range(2):
            half = k ^ first
            self.meet_balls(X, mine[half], centres[half], theirs[half], gaps[half])

    cdef void keep_meeting(self, double gap, int ball, int other) nogil:
        """They are kept in order. Once there are enough, only a nearer one is worth looking for."""
        cdef int k = min(self.met, self.most_met - 1)
        self.met = k + 1
        while k and self.meetings[k - 1].gap > gap:
            self.meetings[k] = self.meetings[k - 1]
            k -= 1
        self.meetings[k].gap, self.meetings[k].ball, self.meetings[k].other = gap, ball, other
        if self.met == self.most_met:
            self.cutoff = self.meetings[self.met - 1].gap

    cdef void add_contacts(self, int i, int other, Pose X, double least, double ahead) nogil:
        """Make contacts of the meetings. Where there are too many, those with the most room give way."""
        cdef int k, j, slot
        cdef Contact contact
        cdef Vec3 centre, velocity
        cdef Solid* solid
        for k in range(self.met):
            centre = self.balls[self.meetings[k].ball].centre
            contact.part, contact.other, contact.room, contact.closing = i, other, self.meetings[k].gap - least, 0
            contact.point, centre = transform(&self.placed[i].pose, centre), transform(&X, centre)
            if other < self.parts:
                centre = sp.sub(centre, self.balls[self.meetings[k].other].centre)
                contact.normal = sp.apply(self.placed[other].pose.R, solids.unit(centre))
            else:
                solid = self.solids + other - self.parts
                self.position(solid, ahead, &velocity)
                contact.normal = sp.apply(solid.pose.R, solids.outward(solid, centre))
                contact.closing = sp.dot(contact.normal, velocity)
            if self.count < MOST_CONTACTS:
                self.contacts[self.count] = contact
                self.count += 1
                continue
            slot = 0
            for j in range(self.count):
                slot = j if self.contacts[j].room > self.contacts[slot].room else slot
            if contact.room < self.contacts[slot].room:
                self.contacts[slot] = contact


cdef inline Vec3 transform(const Pose* X, Vec3 point) nogil:
    return sp.add(X.p, sp.apply(X.R, point))


cdef inline Pose relative_pose(Pose frame, Pose pose) nogil:
    return sp.pose_of(sp.multiply(sp.transpose(frame.R), pose.R), sp.apply_transposed(frame.R, sp.sub(pose.p, frame.p)))


cdef inline double ball_gap(const Ball* a, Vec3 centre, const Ball* b) nogil:
    return sp.norm(sp.sub(centre, b.centre)) - a.radius - b.radius


cdef inline double solid_gap(const Pose* X, const Ball* ball, const Solid* solid) nogil:
    return solids.distance(solid, transform(X, ball.centre)) - ball.radius


cdef inline double top_speed(Spatial velocity, double radius) nogil:
    return sp.norm(velocity.linear) + radius * sp.norm(velocity.angular)
