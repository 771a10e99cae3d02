"""Operational space control as it is ordinarily written, with Pinocchio and NumPy. The same law as ours."""

import numpy as np
import pinocchio as pin


class PeerOsc:
    def __init__(self, model, tip, posture):
        self.model, self.data, self.tip = model, model.createData(), model.getFrameId(tip, pin.BODY)
        self.posture, self.rows = posture, slice(0, 6 if model.nv >= 6 else 3)
        pin.framesForwardKinematics(model, self.data, posture)
        self.target = self.data.oMf[self.tip].copy()

    def torque(self, q, v):
        model, data, world = self.model, self.data, pin.LOCAL_WORLD_ALIGNED
        pin.computeAllTerms(model, data, q, v)
        pin.forwardKinematics(model, data, q, v, np.zeros(model.nv))
        pose = pin.updateFramePlacement(model, data, self.tip)
        J, M = pin.getFrameJacobian(model, data, self.tip, world)[self.rows], data.M
        drift = pin.getFrameClassicalAcceleration(model, data, self.tip, world).vector[self.rows]
        turn = pin.log3(self.target.rotation @ pose.rotation.T)
        error = np.concatenate([self.target.translation - pose.translation, turn])[self.rows]

        mobility = J @ np.linalg.inv(M)
        U, s, _ = np.linalg.svd(mobility @ J.T)
        inertia = (U * np.where(s >= 0.005, 1 / np.maximum(s, 0.005), 0)) @ U.T
        posture = M @ (100 * (self.posture - q) - 20 * v)
        force = inertia @ (100 * error - 20 * (J @ v) - drift - mobility @ posture)
        return np.clip(J.T @ force + posture + data.nle, -model.effortLimit, model.effortLimit)
