"""An attacker who knows the route, sees the robot's centre and heading, and has learnt from its other trips."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

LOOK = 0.1  # s between looks
# Far enough from both ends that starting and arriving, which are not protected, do not count, in m.
FROM_START, FROM_END = 1.0, 2.5


class Lessons(NamedTuple):
    features: np.ndarray
    moves: np.ndarray  # progress + i change of offset, at the lead
    now: np.ndarray  # progress + i offset
    truth: np.ndarray


class RouteFrame:
    def __init__(self, path):
        self._path, self._along = path, np.append(0, np.cumsum(np.abs(np.diff(path))))
        self._ways = np.exp(1j * np.angle(np.gradient(path)))
        self._tree, self.length = cKDTree(np.c_[path.real, path.imag]), self._along[-1]

    def of(self, positions):
        """Progress + i offset, and the route's direction there."""
        nearest = self._tree.query(np.c_[positions.real, positions.imag])[1]
        return self._along[nearest] + (positions - self._path[nearest]) / self._ways[nearest], self._ways[nearest]

    def place(self, points):
        centre, way = (np.interp(points.real, self._along, values) for values in (self._path, self._ways))
        return centre + 1j * points.imag * way


def _lessons(frame, times, positions, headings, lead):
    grid, ahead, past = np.arange(times[0], times[-1], LOOK), round(lead / LOOK), 10
    positions, headings = np.interp(grid, times, positions), np.interp(grid, times, np.unwrap(headings))
    points, ways = frame.of(positions)
    now = np.arange(past, len(grid) - ahead)
    now = now[(points.real[now] > FROM_START) & (points.real[now + ahead] < frame.length - FROM_END)]
    speeds = np.abs(np.diff(positions, prepend=positions[0])) / LOOK
    askew = np.angle(np.exp(1j * headings) / ways)
    features = [
        speeds[now],
        2 * (speeds[now] - speeds[now - 1]),
        points.imag[now],
        askew[now],
        askew[now] - askew[now - 3],
        0.3 * speeds[now - 5],
        0.3 * points.imag[now - past],
        0.01 * points.real[now],
    ]
    return Lessons(np.transpose(features), points[now + ahead] - points[now], points[now], positions[now + ahead])


def _by_regression(known, asked, _):
    weights = np.linalg.lstsq(np.c_[known.features, np.ones(len(known.moves))], known.moves, rcond=None)[0]
    return np.c_[asked.features, np.ones(len(asked.moves))] @ weights


def _by_neighbours(count):
    """Of what followed the most alike moments, the outcome that covers most of the others."""

    def aim(known, asked, radius):
        alike = cKDTree(known.features).query(asked.features, min(count, len(known.moves)))[1]
        aims = np.empty(len(alike), complex)
        for row, outcomes in enumerate(known.moves[alike]):
            near = np.abs(outcomes[:: max(count // 60, 1), None] - outcomes) <= radius
            aims[row] = outcomes[near[near.sum(axis=1).argmax()]].mean()
        return aims

    return aim


def _joined(lessons):
    return Lessons(*map(np.concatenate, zip(*lessons, strict=True)))


def hit_rate(path, trips, lead=3.0, radius=0.15):
    """Of the strongest learner. Each trip (`times`, `positions`, `headings`) is attacked from all the others."""
    return hit_rate_on_routes([path] * len(trips), trips, lead, radius)


def hit_rate_on_routes(paths, trips, lead=3.0, radius=0.15, rehearsals=()):
    """As `hit_rate`, where each trip has a path of its own.

    `rehearsals` are trips along the x axis, which an attacker who knows the table can simulate at will.
    """
    frames = [RouteFrame(path) for path in paths]
    lessons = [
        _lessons(frame, trip.times, trip.positions, trip.headings, lead)
        for frame, trip in zip(frames, trips, strict=True)
    ]
    axis = RouteFrame(np.arange(0, frames[0].length, 0.05) + 0j)
    rehearsed = [_lessons(axis, trip.times, trip.positions, trip.headings, lead) for trip in rehearsals]
    rates = []
    for extra in ([], rehearsed) if rehearsed else ([],):
        for learner in (_by_regression, _by_neighbours(60), _by_neighbours(300)):
            hits = []
            for frame, asked in zip(frames, lessons, strict=True):
                known = _joined([*extra, *(other for other in lessons if other is not asked)])
                hits.append(np.abs(frame.place(asked.now + learner(known, asked, radius)) - asked.truth) <= radius)
            rates.append(np.concatenate(hits).mean())
    return max(rates)
