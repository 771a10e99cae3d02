"""A massless twin of the arm that follows a goal smoothly. `control.reference.twin` explains the equations."""

from libc.math cimport INFINITY, ceil, expm1, fabs, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport axpy, clip, copy, fill, largest_load, largest_ratio, matvec, rescale
from robocontrol_ros.kernels.envelope cimport stoppable

cdef double LONGEST_STEP = 2.5e-3  # s
# The share of the spare torque that the twin may use, and the share of all that it can do with which it plans to stop.
cdef double EFFORT_SHARE = 0.85, BRAKING_SHARE = 0.3
# The twin keeps inside the arm's envelope, so that braking has no cause to step in: shares of its speed and of its
# deceleration, and the rate, in 1/s, of the last approach to a limit.
cdef double SPEED_SHARE = 0.99, LIMIT_SHARE = 0.8, LIMIT_RATE = 8
cdef double UNHURRIED = 10  # 1/s
cdef double GIVING_UP = 5  # 1/s
cdef double CEILING = 1.15  # times the speed caps, which the arm is kept under
cdef double RUNAWAY = 1.3  # times them, at which nothing is fed forward
cdef double SLACK = 1.25  # tether lengths beyond which the twin is pulled in at once
cdef double URGENCY = 1.4  # times its usual change of torque, to keep clear of something
cdef double TRIFLE = 0.01  # rad/s, whose loss is no hindrance
# The weight of a change in the joints' motion, beside that in the tip's. It grows by so many seconds times the speed
# that is given up, or a tip that is far from its goal would have the spare joints hunt for a way nearer.
cdef double JOINT_WEIGHT = 0.01, DAMPING = 0.5


cdef class Follower(Reference):
    """Three nested loops, each bounded as a whole so that it keeps its direction: position, velocity, acceleration."""

    def __cinit__(self, chain):
        cdef int i, n = self.model.n
        self.law_rates, self.cruise = self.reserve(n), self.reserve(n)
        self.hardest, self.torque_rates = self.reserve(n), self.reserve(n)
        self.slowest, self.fastest, self.caps = self.reserve(n), self.reserve(n), self.reserve(n)
        self.wanted, self.feed, self.slip = self.reserve(n), self.reserve(n), self.reserve(n)
        self.scratch, self.before, self.J = self.reserve(3 * n), self.reserve(n), self.reserve(6 * n)
        self.acceleration_limits, self.jerk_limits = self.reserve(n), self.reserve(n)
        for i, joint in enumerate(chain.joints):
            self.acceleration_limits[i], self.jerk_limits[i] = min(joint.acceleration, joint.deceleration), joint.jerk
        self.freedom = 1

    def configure(self, Envelope envelope not None, law_rates, cruise, hardest, torque_rates, double response):
        """For each joint: the law's kp / kv, and the most speed, acceleration and change of torque. `response` is the
        velocity loop's rate."""
        cdef int i, n = self.model.n
        if envelope.model.n != n:
            raise ValueError('the envelope is of another arm')
        self.envelope, self.arm, self.response = envelope, envelope.model, response
        for i in range(n):
            self.law_rates[i], self.cruise[i] = law_rates[i], cruise[i]
            self.hardest[i], self.torque_rates[i] = hardest[i], torque_rates[i]

    def advance(self, Steering steering not None, double time, double dt):
        """Move on by `dt`, to `time`, beside the arm as its envelope was last updated."""
        cdef int i, left, steps = <int>clip(ceil(dt / LONGEST_STEP - 1e-9), 1, 1000)
        if self.envelope is None:
            raise ValueError('the follower has not been configured')
        if self.guard is not None and self.guard.n != self.model.n:
            raise ValueError('the guard is of another arm')
        steering.check(self)
        dt = min(dt / steps, LONGEST_STEP)
        for left in range(steps - 1, -1, -1):
            self.integrate(dt)
            self.locate()
            self.survey()
            steering.steer(self, time - left * dt)
            self.tether(steering)
            self.freedom = 1
            if self.guard is None:
                self.accelerate(dt)
                continue
            self.guard.look(self.model, self.wanted, self.envelope, time - left * dt)
            self.slide()
            copy(self.model.n, self.a, self.before)
            self.accelerate(dt)
            self.brake(dt)
        self.accelerate_tip()
        for i in range(self.model.n):
            self.envelope.ceiling[i] = INFINITY if not self.binds else (
                CEILING * max(self.caps[i], fabs(self.model.v[i])) + fabs(self.a[i]) / self.envelope.response)
        self.measure(self.arm, self.law_rates)

    cdef void integrate(self, double dt) nogil:
        """Then bring the twin within reach of the arm. A joint that has no stiffness is wherever the arm's is."""
        cdef int i, n = self.model.n
        cdef double* q = self.model.q
        cdef double* v = self.model.v
        cdef double* lead = self.scratch
        cdef double stretch = 1
        for i in range(n):
            q[i] = self.inside(i, q[i] + dt * (v[i] + self.slip[i] + dt / 2 * self.a[i]))
            v[i] += dt * self.a[i]
            lead[i] = self.arm.joint_error(i, q[i], self.arm.q[i])
            stretch = max(stretch, self.law_rates[i] * fabs(lead[i]) / (SLACK * self.cruise[i]))
        for i in range(n):
            q[i] -= lead[i] * (1 - 1 / stretch if self.law_rates[i] else 1)

    cdef double inside(self, int i, double position) nogil:
        """Within the joint's limits, or no further out than the twin is."""
        cdef double now = self.model.q[i]
        return clip(position, min(now, self.envelope.lower[i]), max(now, self.envelope.upper[i]))

    cdef void survey(self) nogil:
        """The velocities from which the twin can stop at its limits; and what a steering that does nothing says."""
        cdef int i
        cdef double braking
        for i in range(self.model.n):
            braking = LIMIT_SHARE * min(self.envelope.braking[i], self.hardest[i] / 2)
            self.fastest[i] = stoppable(self.envelope.upper[i] - self.model.q[i], braking, LIMIT_RATE)
            self.slowest[i] = -stoppable(self.model.q[i] - self.envelope.lower[i], braking, LIMIT_RATE)
            self.caps[i], self.wanted[i], self.feed[i], self.slip[i] = self.cruise[i], 0, 0, 0

    cdef void tether(self, Steering steering) nogil:
        """The law asks the arm for the twin's velocity plus kp / kv times its lead, so it is that sum which is capped.

        An acceleration that is fed forward carries the velocity further still, and counts for the joints' caps.
        """
        cdef int i, n = self.model.n
        cdef double* pull = self.scratch
        cdef double* asked = self.scratch + n
        cdef double s
        for i in range(n):
            pull[i] = self.law_rates[i] * self.arm.joint_error(i, self.model.q[i], self.arm.q[i])
            asked[i] = 2 * pull[i]
        self.stretch = max(largest_ratio(n, pull, self.cruise), 0.5 / steering.cap(self, asked))
        for i in range(n):
            asked[i] = self.wanted[i] + pull[i]
        rescale(n, steering.cap(self, asked), asked)
        axpy(n, 1 / self.response, self.feed, asked)
        s = self.cap(asked)
        for i in range(n):
            self.wanted[i] = clip(s * asked[i] - pull[i], self.slowest[i], self.fastest[i])
        axpy(n, -1 / self.response, self.feed, self.wanted)

    cdef double cap(self, const double* velocity) nogil:
        """The share of a velocity that keeps the joints' speed caps."""
        cdef int n = self.model.n
        return 1 / max(1, largest_ratio(n, velocity, self.caps),
                       largest_ratio(n, velocity, self.envelope.speed) / SPEED_SHARE)

    cdef void accelerate(self, double dt) nogil:
        cdef int i, n = self.model.n
        cdef double* change = self.scratch
        cdef double rate
        for i in range(n):
            change[i] = self.wanted[i] - self.model.v[i]
        # No harder than leaves time to ramp the torque down again before the velocity is the wanted one.
        rate = 1 / sqrt(1 / (self.response * self.response) + 0.75 * self.ramp_time(change))
        rescale(n, rate / max(1, rate * largest_ratio(n, change, self.hardest)), change)
        axpy(n, self.feed_share(), self.feed, change)
        rescale(n, 1 / max(1, self.strain(change)), change)
        axpy(n, -1, self.a, change)
        rate = -expm1(-3 * self.response * dt)
        if rate > 0:
            axpy(n, rate / max(1, rate * self.ramp_time(change) / dt), change, self.a)

    cdef void slide(self) nogil:
        """Take out of the wanted velocity what the guard would not allow."""
        cdef int i, n = self.model.n
        cdef double* least = self.scratch
        cdef double* most = self.scratch + n
        cdef double* asked = self.scratch + 2 * n
        cdef double cap, kept = TRIFLE * TRIFLE, whole = kept
        self.lacking = max(self.guard.lack(self.wanted, self.guard.retreats), 0)
        if not self.lacking:
            return
        for i in range(n):
            cap, asked[i] = min(self.caps[i], SPEED_SHARE * self.envelope.speed[i]), self.wanted[i]
            least[i], most[i] = min(max(-cap, self.slowest[i]), asked[i]), max(min(cap, self.fastest[i]), asked[i])
        self.weigh_changes()
        self.guard.project(self.wanted, self.guard.retreats, least, most)
        for i in range(n):
            kept += self.wanted[i] * asked[i] / self.envelope.units[i] ** 2
            whole += (asked[i] / self.envelope.units[i]) ** 2
        self.freedom = clip(kept / whole, 0, 1 - 1e-9)

    cdef void brake(self, double dt) nogil:
        """The acceleration lags what is wanted, and has more fed forward. So it has to pass the guard too."""
        cdef int i, n = self.model.n
        cdef double* least = self.scratch
        cdef double* most = self.scratch + n
        cdef double* change = self.scratch + 2 * n
        cdef double cap, ramp
        if not (dt > 0 and self.guard.lack(self.a, self.guard.lower_) > 0):
            return
        for i in range(n):
            cap = min(self.caps[i], SPEED_SHARE * self.envelope.speed[i])
            least[i] = max(self.response * (max(-cap, self.slowest[i]) - self.model.v[i]), -self.hardest[i])
            most[i] = min(self.response * (min(cap, self.fastest[i]) - self.model.v[i]), self.hardest[i])
            least[i], most[i], change[i] = min(least[i], self.a[i]), max(most[i], self.a[i]), self.a[i]
        self.weigh_changes()
        self.guard.project(change, self.guard.lower_, least, most)
        rescale(n, 1 / max(1, self.strain(change)), change)
        axpy(n, -1, self.before, change)
        copy(n, self.before, self.a)
        ramp = max(self.load(change, self.torque_rates) / URGENCY, largest_ratio(n, change, self.jerk_limits))
        axpy(n, 1 / max(1, ramp / dt), change, self.a)

    cdef void weigh_changes(self) nogil:
        """The guard's metric. Where it is the tip that counts, spare joints give way first."""
        cdef int i, k, n = self.model.n
        cdef double joint_weight = JOINT_WEIGHT + DAMPING * self.lacking / self.guard.length
        cdef double* row
        fill(n * n, 0, self.guard.metric)
        self.axes.jacobian(self.model, self.J)
        for i in range(n):
            self.guard.metric[i * n + i] = joint_weight / self.envelope.units[i] ** 2
            for k in range(self.axes.count):
                row = self.J + self.axes.chosen[k] * n
                axpy(n, row[i] * self.axes.unit[self.axes.chosen[k]] ** 2, row, self.guard.metric + i * n)

    cdef double feed_share(self) nogil:
        """What is fed forward grows as the square of the speed. So it fades if it hastens a joint that is too fast."""
        cdef int i
        cdef double over = 0
        for i in range(self.model.n):
            if self.feed[i] * self.model.v[i] > 0:
                over = max(over, fabs(self.model.v[i]) / min(self.caps[i], self.envelope.speed[i]))
        return clip((RUNAWAY - over) / (RUNAWAY - CEILING), 0, 1)

    cdef void sample(self, Spline goal, double time, double* value, double* velocity, double* acceleration,
                     double* spare) nogil:
        """The acceleration is the mean over twice the time that the twin's own lags by, which makes up for that lag."""
        cdef int i
        cdef double ahead = 2 / (3 * self.response)
        if goal.knots == 1 and time - goal.delay >= goal.times[0]:
            goal.evaluate(time, value, velocity, acceleration)
            return
        goal.evaluate(time + ahead, value, acceleration, spare)
        goal.evaluate(time, value, velocity, spare)
        for i in range(goal.space.width):
            acceleration[i] = (acceleration[i] - velocity[i]) / ahead

    cdef double braking_scale(self, const double* approach, double rate) nogil:
        """The share of a velocity from which the twin can stop at a goal that is `approach` / `rate` away."""
        cdef double stopping_time = max(self.strain(approach),
                                        largest_ratio(self.model.n, approach, self.hardest)) / BRAKING_SHARE
        # A quick approach leaves less time for the torque to turn round in.
        return 2 / (1 + sqrt(1 + 2 * stopping_time * rate * max(1, rate / UNHURRIED)))

    cdef double slow_share(self, sp.Vec3 velocity) nogil:
        """The share of the tip's velocity that keeps `approach_speed`. A lead over the arm is given up at any speed."""
        cdef double speed = sp.norm(velocity)
        if not 0 < self.approach_speed < speed:
            return 1
        cdef double lead = sp.dot(sp.sub(sp.load_pose(self.arm.T).p, sp.load_pose(self.model.T).p), velocity) / speed
        return min(1, (self.approach_speed + GIVING_UP * max(lead, 0)) / speed)

    cdef double strain(self, const double* acceleration) nogil:
        """The largest share that an acceleration takes of the torque to spare, or of an acceleration limit."""
        return max(self.load(acceleration, self.envelope.spare) / EFFORT_SHARE,
                   largest_ratio(self.model.n, acceleration, self.acceleration_limits))

    cdef double ramp_time(self, const double* change) nogil:
        """The seconds that a change of acceleration takes, under the torque rates and the jerk limits."""
        return max(self.load(change, self.torque_rates), largest_ratio(self.model.n, change, self.jerk_limits))

    cdef double load(self, const double* x, const double* limits) nogil:
        return largest_load(self.model.n, self.arm.M, x, limits)


cdef class Steering(Storage):
    """Says which velocity the twin should have. This one says none, which stops it."""

    cdef void steer(self, Follower follower, double time) nogil:
        pass

    cdef double cap(self, Follower follower, const double* velocity) nogil:
        """The share of a joint velocity that keeps all speed caps."""
        return follower.cap(velocity)

    cdef void check(self, Follower follower) except *:
        pass


cdef class JointSteering(Steering):
    """v = q̇* + `push` + `rates` (q* - q). If the goal is `timed`, its own velocity does not count against the caps."""

    cdef Spline goal
    cdef int n
    cdef bint timed
    cdef double* rates
    cdef double* push
    cdef double* scratch

    def __cinit__(self, Spline goal not None, rates, push, bint timed):
        self.goal, self.n, self.timed = goal, goal.space.size, timed
        self.rates, self.push = self.keep(rates, (self.n,)), self.keep(push, (self.n,))
        self.scratch = self.reserve(3 * self.n)

    cdef void check(self, Follower follower) except *:
        if self.goal.space.poses or self.n != follower.model.n:
            raise ValueError('the goal is not for these joints')

    cdef void steer(self, Follower follower, double time) nogil:
        cdef int i, n = self.n
        cdef double* q = follower.model.q
        cdef double* position = self.scratch
        cdef double* velocity = self.scratch + n
        cdef double* approach = self.scratch + 2 * n
        cdef double inside, s, rate = 0
        cdef double tip[3]
        follower.sample(self.goal, time, position, velocity, follower.feed, approach)
        for i in range(n):
            inside = follower.inside(i, position[i])
            if inside != position[i]:
                velocity[i] = follower.feed[i] = 0
            approach[i] = self.rates[i] * follower.model.joint_error(i, inside, q[i]) + self.push[i]
            follower.caps[i] += fabs(self.push[i]) + self.timed * fabs(velocity[i])
            rate = max(rate, self.rates[i])
        matvec(3, n, follower.model.J, approach, tip)
        rescale(n, min(follower.braking_scale(approach, rate), follower.slow_share(sp.load3(tip))), approach)
        axpy(n, 1, approach, velocity)
        s = self.cap(follower, velocity)
        copy(n, velocity, follower.wanted)
        rescale(n, s, follower.wanted)
        rescale(n, s, follower.feed)
