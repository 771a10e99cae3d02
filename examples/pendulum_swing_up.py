"""Black-box iLQR swings up a pendulum whose motor has a third of the torque that lifting it would take."""

import numpy as np

from robocontrol_ros import plan_black_box

DT, STEPS, GRAVITY, MOST_TORQUE = 0.05, 100, 9.81, 3.3


def dynamics(x, u):
    angle, speed = x  # from hanging down; a point mass of 1 kg at 1 m
    speed += DT * (u[0] - GRAVITY * np.sin(angle) - 0.05 * speed)
    return angle + DT * speed, speed


def running_cost(x, u):
    return DT * 0.05 * u[0] ** 2


def final_cost(x):
    return 500 * (1 + np.cos(x[0])) + 20 * x[1] ** 2


def main():
    # Hanging still is a stationary point, so the first guess gives it a nudge.
    guess = np.sin(np.sqrt(GRAVITY) * DT * np.arange(STEPS))[:, None]
    plan = plan_black_box(dynamics, running_cost, final_cost, (0, 0), guess, lower=-MOST_TORQUE, upper=MOST_TORQUE)
    angle, speed = plan.states[-1]
    swings = 1 + np.count_nonzero(np.diff(np.sign(plan.states[1:, 1][np.abs(plan.states[1:, 1]) > 0.3])))
    print(plan)
    print(
        f'{swings} swings; it ends {np.degrees(np.arccos(-np.cos(angle))):.2f} degrees from upright, at '
        f'{speed:.3f} rad/s'
    )
    return plan


if __name__ == '__main__':
    main()
