"""A map with doors, pillars and a narrow aisle; a planner like NavFn on it; and a follower that replans each second."""

import cmath
from types import SimpleNamespace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from unpredictable_ros.control.lanes.costmap import Costmap
from unpredictable_ros.control.lanes.plan import Plan, stations_of
from unpredictable_ros.control.state import Pose

CELL, BODY, INFLATION, STEP = 0.05, 0.22, 0.7, 0.05


def inflated(walls, origin=0j):
    """Nav2's stock inflation, on its published scale. Returns the costmap and each cell's distance to a wall."""
    distances = ndimage.distance_transform_edt(~walls) * CELL if walls.any() else np.full(walls.shape, np.inf)
    fading = np.where(distances <= INFLATION, 1 + 97 * np.exp(-3 * np.maximum(distances - BODY, 0)), 0)
    costs = np.select([walls, distances <= BODY], [100, 99], fading)
    return Costmap(costs.astype(np.int8), CELL, Pose(origin)), distances


def open_ground(size=120):
    return Costmap(np.zeros((size * 2, size * 2), np.int8), 0.5, Pose(complex(-10, -size / 2)))


class Warehouse:
    """24 m by 10 m: a hall with pillars, a door of 0.9 m, a second hall, and an aisle 1.1 m wide."""

    def __init__(self):
        y, x = (np.mgrid[:200, :480] + 0.5) * CELL
        walls = (x < 0.1) | (x > 23.9) | (y < 0.1) | (y > 9.9)
        walls |= (np.abs(x - 9) < 0.1) & (np.abs(y - 3) > 0.45) & (np.abs(y - 7.5) > 0.45)
        walls |= (np.abs(x - 17.5) < 2) & (np.abs(y - 5) > 0.55)
        for pillar in (3 + 3j, 3 + 7j, 6 + 5j, 12.5 + 5.2j):
            walls |= np.abs(x + 1j * y - pillar) < 0.25
        self.costmap, self.distances = inflated(walls)
        costs = self.costmap.costs[::2, ::2].astype(float)
        self._shape, self._centres = costs.shape, (x + 1j * y)[::2, ::2].ravel()
        cells, tolls = np.arange(costs.size).reshape(costs.shape), np.where(costs < 99, 1 + costs / 25, 1e6).ravel()
        links = [(cells[2:-2, 2:-2], np.roll(cells, (i, j), (0, 1))[2:-2, 2:-2], np.hypot(i, j)) for i, j in
                 [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]]  # fmt: skip
        ends = [np.concatenate([link[side].ravel() for link in links]) for side in (0, 1)]
        lengths = np.concatenate([np.full(link[0].size, link[2]) for link in links])
        self._graph = sparse.csr_matrix((lengths * np.maximum(*tolls[np.array(ends)]), ends), (costs.size,) * 2)

    def clearance(self, points):
        return self.distances[(points.imag / CELL).astype(int), (points.real / CELL).astype(int)]

    def _cell(self, point):
        return np.ravel_multi_index((round(point.imag / 2 / CELL), round(point.real / 2 / CELL)), self._shape)

    def planner(self, goal):
        towards_goal = dijkstra(self._graph, directed=False, indices=self._cell(goal), return_predecessors=True)[
            1
        ].tolist()

        def plan(start):
            cells = [self._cell(start)]
            while towards_goal[cells[-1]] >= 0:
                cells.append(towards_goal[cells[-1]])
            return plan_through(np.r_[start, self._centres[cells[2:-1]], goal])

        return plan


def plan_through(corners, oriented=False):
    stations = stations_of(np.asarray(corners, complex))
    points = np.interp(
        np.linspace(0, stations[-1], int(stations[-1] / CELL) + 2), stations, np.asarray(corners, complex)
    )
    return Plan(points, np.angle(np.gradient(points)) if oriented else np.zeros(len(points)))


def follow(planner, shift, start, speed=lambda: 1.0, seconds=400):
    """Pure pursuit of a point 0.6 m ahead, as RPP does. `shift` gives the points to follow for each new plan."""
    position, heading, track, paths = start, None, [], []
    for step in range(round(seconds / STEP)):
        if step % 20 == 0:
            paths.append(path := shift(planner(position)))
            passed = 0
        passed += np.abs(path[passed : passed + 20] - position).argmin()
        carrot = path[min(passed + 12, len(path) - 1)] - position
        heading = cmath.phase(carrot) if heading is None else heading
        distance = speed() * STEP
        turn = distance * 2 * (carrot / cmath.rect(1, heading)).imag / abs(carrot) ** 2
        position, heading = position + cmath.rect(distance, heading + turn / 2), heading + turn
        track.append((position, heading))
        if arrived := abs(position - path[-1]) < 0.15:
            break
    positions, headings = np.array(track).T
    return SimpleNamespace(
        arrived=arrived, times=STEP * np.arange(len(track)), positions=positions, headings=headings.real, paths=paths
    )
