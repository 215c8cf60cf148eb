"""How far a plan must stay inside its constraints, so that they hold whatever bounded noise is added.

The plan keeps room for a correction that cancels each draw's effect within the horizon (Richards and How). At worst the
effects of all draws add up, each as far along a constraint as the noise reaches.

Where states are not measured, a draw shows as a series of `surprises` (see `estimator`), and each is cancelled alone.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from ..core.arrays import RealArray
from ..core.errors import UnpredictableError
from ..core.model import Model
from .polytope import NEGLIGIBLE, Polytope

# The support function of the noise: for each of some rows (rows, inputs), the largest |row · draw|.
Reach = Callable[[RealArray], RealArray]
# Grows along the horizon, so that the solver's tolerance cannot make the next step infeasible.
ROUNDING = 1e-6
_LEFT_OVER = 1e-9  # the share of a draw's effect that a correction may leave, as rounding
_AMPLE = 1e6  # the room beside a constraint that has no opposite
_SMOOTH_LENGTHS = 8  # how many smooth corrections are tried


def rests_of(model: Model) -> RealArray:
    """A basis, as columns, of the pairs (state, input) at which the model stays."""
    rests = null_space(np.hstack([model.A - np.eye(len(model.A)), model.B]))
    return np.asarray(np.where(np.abs(rests) > NEGLIGIBLE, rests, 0.0))


def room_at_rest(rows: RealArray, bounds: RealArray, rests: RealArray) -> RealArray:
    """What each row leaves at the rest that is deepest inside. If there is none inside, some entry is 0 or less."""
    moved = rows @ rests
    lengths = np.linalg.norm(moved, axis=1)
    movable = lengths > NEGLIGIBLE
    if not movable.any():
        return bounds
    deepest = linprog(
        -np.eye(rests.shape[1] + 1)[-1],
        A_ub=np.column_stack([moved, lengths])[movable],
        b_ub=bounds[movable],
        bounds=[(None, None)] * rests.shape[1] + [(None, _AMPLE)],
        method="highs",
    )
    if not deepest.success:
        raise UnpredictableError("found no point inside the constraints; check the size of their numbers")
    return np.asarray(bounds - movable * (moved @ deepest.x[:-1]))


def _effects(model: Model, surprises: RealArray, pushes: Sequence[int], horizon: int) -> RealArray | None:
    """What each surprise at step 0 adds to each step's input and to the state after it. The first brings the draw.

    The shape is (horizon, states + inputs, surprises × inputs). The least inputs at the steps `pushes` cancel each.
    None if no such inputs can.
    """
    (states, inputs), last = model.B.shape, pushes[-1]
    moved = np.hstack(list(surprises))
    aged = [np.hstack([model.B, moved])]
    for _ in range(last):
        aged.append(model.A @ aged[-1])
    levers = np.hstack([aged[last - step][:, :inputs] for step in pushes])
    if not np.isfinite(aged[last]).all():
        return None
    effects = np.zeros((horizon, states + inputs, moved.shape[1]))
    effects[0] = np.vstack([moved, np.eye(inputs, moved.shape[1])])
    cancelling = np.linalg.lstsq(levers, -aged[last][:, inputs:], rcond=None)[0]
    effects[list(pushes), states:] = cancelling.reshape(len(pushes), inputs, -1)
    state = moved
    for effect in effects[1 : last + 1]:
        state = effect[:states] = model.A @ state + model.B @ effect[states:]
    return effects if np.abs(state).max() <= _LEFT_OVER * np.abs(model.B).max() else None


def _corrections(model: Model, surprises: RealArray, horizon: int) -> Iterator[RealArray]:
    """The fewest pulses that will do, ever further apart. Beyond two, they can be violent: smooth ones follow."""
    counts = range(1, min(horizon, len(model.A) + 1))
    enough = (count for count in counts if _effects(model, surprises, range(1, count + 1), horizon) is not None)
    fewest = next(enough, counts[-1])
    spreads = range(1, (horizon - 2) // (fewest - 1) + 1) if fewest > 1 else range(1, 2)
    choices = [range(1, 2 + spread * (fewest - 1), spread) for spread in spreads]
    if fewest != 2:
        lengths = np.unique(np.geomspace(fewest, horizon - 1, _SMOOTH_LENGTHS).round().astype(int))
        choices += [range(1, length + 1) for length in lengths]
    return (effects for pushes in choices if (effects := _effects(model, surprises, pushes, horizon)) is not None)


def margins_for(limits: Polytope, model: Model, surprises: RealArray, reach: Reach, horizon: int) -> RealArray:
    """(horizon, rows), for the correction that spares the tightest row most. Quick costs input, and slow state."""
    rests = rests_of(model)
    room = room_at_rest(limits.rows, limits.bounds, rests)
    if (room <= 0).any():
        names = " and ".join(dict.fromkeys(name for name, left in zip(limits.names, room, strict=True) if left <= 0))
        raise UnpredictableError(
            f"there is no point inside {names} at which the robot can stand still; "
            "the sets must not be empty, and speeds and inputs must include those at rest"
        )
    inputs = model.B.shape[1]
    if not np.isfinite(reach(np.eye(inputs))).all():
        raise UnpredictableError("constraints cannot hold under unbounded noise; use a minimax or uniform table")
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable model outgrows the longest corrections
        choices = [
            reach((limits.rows @ effects).reshape(-1, inputs))
            .reshape(horizon, len(room), -1)
            .sum(axis=2)
            .cumsum(axis=0)
            for effects in _corrections(model, surprises, horizon)
        ]
    if not choices:
        raise UnpredictableError(f"a draw cannot be cancelled within a horizon of {horizon} steps; raise horizon")
    best = min(choices, key=lambda margins: (margins[-1] / room).max())
    margins = best + ROUNDING * np.arange(2, horizon + 2)[:, None]
    check_room(limits, margins[-1], rests)
    return np.asarray(margins)


def check_room(limits: Polytope, margins: RealArray, rests: RealArray) -> None:
    left = room_at_rest(limits.rows, limits.bounds - margins, rests)
    if left.min() <= 0:
        tightest = left.argmin()
        raise UnpredictableError(
            f"the noise needs a margin of {margins[tightest]:.3g} inside {limits.names[tightest]}, which leaves no "
            "room; widen it, raise horizon, or design the table with a lower --max-input"
        )
