"""Whether an arm touches anything, by Coal on its true meshes."""

from itertools import combinations

import numpy as np

_STEP = 1e-3  # rad, summed over the joints, between two looks: about a millimetre


class Judge:
    """Every pair of links counts but neighbours. Fingers are open. `floor` is a height, and `obstacles` a dict."""

    def __init__(self, arm, floor=None, obstacles=None):
        import coal
        import pinocchio as pin

        self._pin, self._coal = pin, coal
        if arm not in _loaded:
            _loaded[arm] = _load(pin, arm)
        self._model, links = _loaded[arm]
        self._data, self._geometry, self._numbers = self._model.createData(), links.copy(), {}
        bodies = [each.parentJoint for each in links.geometryObjects]
        for i, j in combinations(range(len(bodies)), 2):
            if abs(bodies[i] - bodies[j]) > 1:
                self._geometry.addCollisionPair(pin.CollisionPair(i, j))
        solids = {name: (self._solid(each), each.pose) for name, each in (obstacles or {}).items()}
        if floor is not None:
            solids['floor'] = coal.Box(10, 10, 1), np.eye(4) + np.outer([0, 0, floor - 0.5, 0], [0, 0, 0, 1])
        for name, (solid, pose) in solids.items():
            self._numbers[name] = self._geometry.addGeometryObject(pin.GeometryObject(name, 0, 0, pin.SE3(pose), solid))
            for i in np.flatnonzero(bodies).tolist():
                self._geometry.addCollisionPair(pin.CollisionPair(i, self._numbers[name]))
        self._results, self._looked = self._geometry.createData(), np.inf

    def move(self, name, pose):
        self._geometry.geometryObjects[self._numbers[name]].placement, self._looked = self._pin.SE3(pose), np.inf

    def contact(self, q):
        """The names of two things that touch, or nothing."""
        if not self._pin.computeCollisions(self._model, self._data, self._geometry, self._results, self._pack(q), True):
            return ''
        first = next(k for k, result in enumerate(self._results.collisionResults) if result.isCollision())
        pair, objects = self._geometry.collisionPairs[first], self._geometry.geometryObjects
        return f'{objects[pair.first].name} and {objects[pair.second].name}'

    def contact_along(self, postures):
        for q in postures:
            if np.abs(q - self._looked).sum() > _STEP:
                self._looked = q.copy()
                if contact := self.contact(q):
                    return contact
        return ''

    def gaps(self, q):
        """For each pair."""
        self._pin.computeDistances(self._model, self._data, self._geometry, self._results, self._pack(q))
        return np.array([result.min_distance for result in self._results.distanceResults])

    def _pack(self, q):
        return self._pin.integrate(self._model, self._pin.neutral(self._model), np.array(q, float))

    def _solid(self, obstacle):
        kind = {'box': self._coal.Box, 'sphere': self._coal.Sphere, 'cylinder': self._coal.Cylinder}[obstacle.shape]
        return kind(*obstacle.size.tolist())


_loaded = {}


def _load(pin, arm):
    full, folders = pin.buildModelFromXML(arm.urdf), [str(folder) for folder in arm.path.parents]
    links = pin.buildGeomFromUrdfString(full, arm.urdf, pin.COLLISION, package_dirs=folders)
    locked, opened = [i for i, name in enumerate(full.names) if i and name not in arm.joint_names], pin.neutral(full)
    for joint in (full.joints[i] for i in locked if full.joints[i].nq == 1):
        opened[joint.idx_q] = full.upperPositionLimit[joint.idx_q]
    return pin.buildReducedModel(full, links, locked, opened)
