"""Steering the twin's tip along a straight line, with the least motion of its joints."""

from libc.math cimport INFINITY, fabs, sqrt

from robocontrol_ros.kernels cimport spatial as sp
from robocontrol_ros.kernels.dense cimport (add_transposed, axpy, clip, diagonalise, factor, fill, inner,
                                            largest_ratio, matvec, rescale, solve)
from robocontrol_ros.kernels.follower cimport Follower, Steering
from robocontrol_ros.kernels.reference cimport Axes
from robocontrol_ros.kernels.spline cimport Spline

# Singular values are those of J in arm lengths and radians. Below NEAR, a direction is damped by as much as keeps the
# joints' speed along it under SPEED σ and their acceleration under ACCELERATION σ, so that they come to rest at a
# singularity and do not swing through it. A motion that raises σ by LEAVING a radian needs none of that. Below FLOOR a
# direction is damped whatever is asked.
cdef double NEAR = 0.15, LEAVING = 0.05, FLOOR = 3e-3, SPEED = 15, ACCELERATION = 300
cdef double ARRIVED = 1e-4  # radians or arm lengths


cdef class LineSteering(Steering):
    """v = J⁺ (ẋ* + `push` + `rates` (x* - x)) + (I - J⁺ J) v₀, along the twin's `axes`.

    v₀ heads for `posture`; or, if `turning`, for the goal's orientation, as far as spare joints can give it. An axis
    that is not stiff goes where the arm's tip does. `progress` is the share of the velocity that the joints can give.
    """

    cdef readonly double progress
    cdef Spline goal
    cdef Axes axes
    cdef int n, m
    cdef bint drives  # whether the goal's velocity counts along axes that are not stiff
    cdef bint timed, turning, damped, slips
    cdef double posture_rate, max_speed, max_angular_speed
    cdef double* rates
    cdef double* push
    cdef double* posture
    cdef double* units
    cdef double* whole_J  # six rows, in the task frame
    cdef double* J  # the m chosen rows, in arm lengths and radians, less the joints that a limit holds
    cdef double* spare
    cdef double* held
    cdef double speed_cap, angular_cap
    cdef double factors[36]  # of J Jᵀ, or its singular vectors if it is damped
    cdef double gains[6]
    # For all six axes of the task frame:
    cdef double error[6]
    cdef double velocity[6]
    cdef double approach[6]
    cdef double acceleration[6]
    cdef double drift[6]
    cdef double slip[6]

    def __cinit__(self, Spline goal not None, rates, push, bint timed, bint jog, posture, double posture_rate,
                  bint turning, double max_speed, double max_angular_speed):
        cdef int n = len(posture)
        self.goal, self.n, self.timed, self.turning, self.progress = goal, n, timed, turning, 1
        self.drives = timed or jog
        self.rates, self.push = self.keep(rates, (6,)), self.keep(push, (6,))
        self.posture, self.posture_rate = self.keep(posture, (n,)), posture_rate
        self.max_speed, self.max_angular_speed = max_speed or INFINITY, max_angular_speed or INFINITY
        self.whole_J = self.reserve(14 * n)
        self.J, self.spare, self.held = self.whole_J + 6 * n, self.whole_J + 12 * n, self.whole_J + 13 * n

    cdef void check(self, Follower follower) except *:
        if not self.goal.space.poses or self.n != follower.model.n or follower.axes is None:
            raise ValueError('the goal is not for this tip')
        self.axes, self.m, self.units = follower.axes, follower.axes.count, follower.envelope.units

    cdef void steer(self, Follower follower, double time) nogil:
        cdef int k, n = self.n
        cdef double* wanted = follower.wanted
        cdef double capped, braked, s, rate = 0
        self.measure(follower, time)
        for k in range(self.m):
            rate = max(rate, self.rates[self.axes.chosen[k]])
        capped = follower.slow_share(sp.apply(self.axes.frame, sp.load3(self.approach)))
        capped = min(capped, self.cap_tip(self.approach))
        rescale(6, capped, self.approach)
        fill(n, 0, self.held)
        self.invert(follower)

        self.add_motion(self.approach, wanted)
        rescale(n, 1 / capped, wanted)
        braked = min(1, follower.braking_scale(wanted, rate) / capped)
        rescale(n, braked * capped, wanted)
        self.add_motion(self.velocity, wanted)
        self.find_spare_motion(follower)
        axpy(n, 1, self.spare, wanted)
        s = self.cap(follower, wanted)
        rescale(n, s, wanted)
        self.keep_limits(follower)
        # A joint that a limit now holds may have set `s`. Progress is judged by the speed that the others could have.
        fill(n, 0, self.spare)
        axpy(n, 1 / s, wanted, self.spare)
        self.judge(follower, max(s, self.cap(follower, self.spare)), braked, rate)

        rescale(6, s, self.acceleration)
        axpy(6, -1, self.drift, self.acceleration)
        self.add_motion(self.acceleration, follower.feed)
        if self.slips:
            self.add_motion(self.slip, follower.slip)

    cdef void measure(self, Follower follower, double time) nogil:
        cdef int k
        cdef double pose[16]
        cdef double push[6]
        cdef sp.Pose tip = sp.load_pose(follower.model.T)
        follower.sample(self.goal, time, pose, self.velocity, self.acceleration, push)
        self.axes.jacobian(follower.model, self.whole_J)
        self.axes.resolve(sp.pose_error(sp.load_pose(pose), tip), self.error)
        self.axes.resolve(sp.load_task(self.velocity), self.velocity)
        self.axes.resolve(sp.load_task(self.acceleration), self.acceleration)
        self.axes.resolve(sp.load_task(follower.model.D), self.drift)
        self.axes.resolve(sp.load_task(self.push), push)
        self.slips = False
        for k in range(self.m):
            self.slips = self.slips or not self.axes.stiff[self.axes.chosen[k]]
        self.axes.resolve(sp.pose_error(sp.load_pose(follower.arm.T), tip) if self.slips else sp.zero(), self.slip)
        for k in range(6):
            if self.axes.stiff[k]:
                self.approach[k], self.slip[k] = push[k] + self.rates[k] * self.error[k], 0
            else:
                self.approach[k], self.slip[k] = push[k], follower.response * self.slip[k]
                if not self.drives:
                    self.velocity[k] = self.acceleration[k] = 0
            push[k] += self.timed * self.velocity[k]
        self.speed_cap = self.max_speed + sp.norm(sp.load3(push))
        self.angular_cap = self.max_angular_speed + sp.norm(sp.load3(push + 3))

    cdef double cap_tip(self, const double* twist) nogil:
        """One factor for position and orientation, so that the path is straight and both arrive together."""
        cdef int k, axis
        cdef double linear = 0, angular = 0
        for k in range(self.m):
            axis = self.axes.chosen[k]
            linear += twist[axis] * twist[axis] * (axis < 3)
            angular += twist[axis] * twist[axis] * (axis >= 3)
        return 1 / max(1, sqrt(linear) / self.speed_cap, sqrt(angular) / self.angular_cap)

    cdef double cap(self, Follower follower, const double* velocity) nogil:
        cdef double twist[6]
        matvec(6, self.n, self.whole_J, velocity, twist)
        return min(self.cap_tip(twist), follower.cap(velocity))

    cdef void select(self, const double* six, double* out) nogil:
        """The chosen parts, in arm lengths and radians."""
        cdef int k
        for k in range(self.m):
            out[k] = six[self.axes.chosen[k]] * self.axes.unit[self.axes.chosen[k]]

    cdef void invert(self, Follower follower) nogil:
        """Prepare (J Jᵀ)⁻¹, damped along each direction that is near singular."""
        cdef int i, j, k, axis, m = self.m, n = self.n
        cdef double square[36]
        cdef double speed[6]
        cdef double acceleration[6]
        cdef double value, along, asked
        for k in range(m):
            axis = self.axes.chosen[k]
            for i in range(n):
                value = self.whole_J[axis * n + i] * self.axes.unit[axis] * self.units[i]
                self.J[k * n + i] = 0 if self.held[i] else value
            for j in range(k + 1):
                square[k * m + j] = square[j * m + k] = inner(n, self.J + k * n, self.J + j * n)
        self.damped = not (factor(m, square, -NEAR * NEAR, self.factors) and factor(m, square, 0, self.factors))
        if not self.damped:
            return
        diagonalise(m, square, self.factors)
        for k in range(6):
            speed[k] = self.approach[k] + self.velocity[k] + self.slip[k]
            acceleration[k] = self.acceleration[k] - self.drift[k]
        self.select(speed, speed)
        self.select(acceleration, acceleration)
        for k in range(m):
            value, along, asked = fabs(square[k * m + k]), inner(m, self.factors + k * m, speed), 0
            if value < NEAR * NEAR:
                asked = fabs(along) / SPEED + fabs(inner(m, self.factors + k * m, acceleration)) / ACCELERATION
                asked *= clip(1 - self.growth(follower, self.factors + k * m, along) / LEAVING, 0, 1)
            self.gains[k] = 1 / max(value, FLOOR * FLOOR, asked * (1 - value / (NEAR * NEAR)))

    cdef double growth(self, Follower follower, const double* direction, double along) nogil:
        """How much a singular value grows for a radian of the joints, if the tip goes `along` its direction."""
        cdef int i, n = self.n
        cdef double bend[6]
        cdef double* motion = follower.scratch
        fill(n, 0, motion)
        add_transposed(self.m, n, self.J, direction, motion)
        rescale(n, 1 / sqrt(inner(n, motion, motion) + 1e-300), motion)
        for i in range(n):
            motion[i] *= self.units[i]
        self.axes.resolve(follower.model.drift_at(motion), bend)
        self.select(bend, bend)
        return inner(self.m, direction, bend) * (1 if along > 0 else -1)

    cdef void add_motion(self, const double* task, double* joints) nogil:
        """joints += J⁺ task, from six parts in the task frame."""
        cdef int i, k, m = self.m, n = self.n
        cdef double chosen[6]
        cdef double parts[6]
        self.select(task, chosen)
        if self.damped:
            matvec(m, m, self.factors, chosen, parts)
            for k in range(m):
                parts[k], chosen[k] = parts[k] * self.gains[k], 0
            add_transposed(m, m, self.factors, parts, chosen)
        else:
            solve(m, self.factors, chosen)
        for k in range(m):
            for i in range(n):
                joints[i] += self.units[i] * self.J[k * n + i] * chosen[k]

    cdef void spare_only(self, double* joints) nogil:
        """Take out the part of a joint motion that moves the tip along the chosen axes."""
        cdef double moved[6]
        matvec(6, self.n, self.whole_J, joints, moved)
        rescale(6, -1, moved)
        self.add_motion(moved, joints)

    cdef void find_spare_motion(self, Follower follower) nogil:
        """It may use half of each joint's cruise speed, unless it turns the tip."""
        cdef int i, k, n = self.n
        cdef double turn[3]
        cdef double turned[3]
        cdef double size, damping = 1e-3 + sp.norm(sp.load3(self.error + 3)) / 2
        if not self.turning:
            for i in range(n):
                self.spare[i] = self.posture_rate * follower.model.joint_error(i, self.posture[i], follower.model.q[i])
            self.spare_only(self.spare)
            rescale(n, min(follower.braking_scale(self.spare, self.posture_rate),
                           1 / max(1, 2 * largest_ratio(n, self.spare, follower.cruise))), self.spare)
            return
        # One step of steepest descent on the orientation's error, less what the tip's own travel does to it.
        matvec(3, n, self.whole_J + 3 * n, follower.wanted, turned)
        for k in range(3):
            turn[k] = (self.velocity[3 + k] + self.approach[3 + k] - turned[k]) * self.axes.stiff[3 + k]
        fill(n, 0, self.spare)
        add_transposed(3, n, self.whole_J + 3 * n, turn, self.spare)
        self.spare_only(self.spare)
        matvec(3, n, self.whole_J + 3 * n, self.spare, turned)
        size = inner(n, self.spare, self.spare)
        rescale(n, size / (inner(3, turned, turned) + damping * size + 1e-300), self.spare)
        size = sp.norm(sp.load3(self.approach + 3))  # Only the approach's share of it has a goal to stop at.
        size /= size + sp.norm(sp.load3(self.velocity + 3)) + 1e-300
        rescale(n, follower.braking_scale(self.spare, size * self.rates[3]), self.spare)

    cdef void keep_limits(self, Follower follower) nogil:
        """Hold each joint that would pass a limit to the speed that it may have, and let the others make up for it."""
        cdef int i, k, _, n = self.n
        cdef double* wanted = follower.wanted
        cdef double meant[6]
        cdef double missing[6]
        cdef bint more
        matvec(6, n, self.whole_J, wanted, meant)
        for _ in range(4):
            more = False
            for i in range(n):
                if not follower.slowest[i] <= wanted[i] <= follower.fastest[i]:
                    wanted[i], self.held[i], more = clip(wanted[i], follower.slowest[i], follower.fastest[i]), 1, True
            if not more:
                return
            self.invert(follower)
            for k in range(6):
                missing[k] = meant[k] - inner(n, self.whole_J + k * n, wanted)
            self.add_motion(missing, wanted)

    cdef void judge(self, Follower follower, double s, double braked, double rate) nogil:
        """Joints that are moving fast are not stalled, however little the tip gains by it."""
        cdef int k
        cdef double given[6]
        cdef double asked[6]
        matvec(6, self.n, self.whole_J, follower.wanted, given)
        for k in range(6):
            asked[k] = self.velocity[k] + braked * self.approach[k]
        self.select(given, given)
        self.select(asked, asked)
        cdef double size = inner(self.m, asked, asked)
        self.progress = inner(self.m, given, asked) / (s * size) if sqrt(size) > ARRIVED * rate else 1
        self.progress = max(self.progress, largest_ratio(self.n, follower.wanted, follower.cruise))
