"""What voided a robot's certificate in a recorded run: by the nodes' own word, and by what their commands show."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import BoolArray
from ..core.points import lengths
from ..noise.stream import LATE
from ..recordings.recording import Series, Track
from ..safety.reasons import DOUBTS, Reason

_NO_NOISE = "void while no noise was added"
_LATE_COMMANDS = "void while commands came less often than the hold, or not at all"
# The other limits share the caveat that any limited time brings.
_CAVEATS = {
    Reason.SEEDED: "a seed was set, so it is void against whoever knows or guesses that seed",
    Reason.ROUTE_WAITS: "void while the route waited for a robot that had fallen behind, which counts as a limit",
    Reason.CATCHING_UP: "void while a robot caught up, which counts as a limit",
    Reason.NEIGHBOUR_SILENT: "void while a neighbour was silent, which counts as a limit",
    Reason.SWITCHED_OFF: _NO_NOISE,
    **dict.fromkeys([Reason.ODOMETRY_SILENT, *DOUBTS], "void while odometry was silent or in doubt"),
}


@dataclass(frozen=True)
class Voids:
    """`track` counts as limited all the time that is known to be void. `caveats` name the causes."""

    track: Track
    caveats: list[str]


def _without_noise(track: Track) -> BoolArray:
    """Marks the poses at which the command left the injector as it had come."""
    if track.commands is None or track.perturbed is None:
        return np.zeros(len(track.times), dtype=bool)
    times, ours, theirs = np.intersect1d(track.commands.times, track.perturbed.times, return_indices=True)
    unchanged = lengths(track.perturbed.values[theirs] - track.commands.values[ours]) == 0
    return Series(times, unchanged.astype(complex)).at(track.times) != 0


def _before_late_commands(track: Track, hold: float) -> BoolArray:
    """Marks the poses after which a draw lasted too long. Those before the first command are not part of the run."""
    if track.perturbed is None:
        return np.zeros(len(track.times), dtype=bool)
    sent = np.sort(track.perturbed.times)
    gaps = np.diff(sent, append=np.nanmax(track.times))
    return Series(sent, (gaps > LATE * hold).astype(complex)).at(track.times) != 0


def _limited_also(track: Track, void: BoolArray) -> Track:
    if not void.any():
        return track
    if track.limited is None and track.limited_share:  # the nodes told how long, but not when
        return replace(track, limited_share=max(track.limited_share, float(void.mean())))
    limited = void if track.limited is None else void | track.limited
    return replace(track, limited=limited, limited_share=float(limited.mean()))


def voids_of(track: Track, hold: float) -> Voids:
    """Finds them for a robot that should have had noise, with a new draw after each `hold`."""
    caveats = [caveat for reason, caveat in _CAVEATS.items() if reason in track.reasons]
    quiet, late = _without_noise(track), _before_late_commands(track, hold)
    if track.limited is not None:  # a limit that takes all the noise has its own caveat
        quiet &= ~track.limited
    caveats += [_NO_NOISE] * bool(quiet.any()) + [_LATE_COMMANDS] * bool(late.any())
    if track.untold:
        caveats.append(
            f"the bag does not tell whether {', or whether '.join(track.untold)}, so it may be void for longer than "
            "shown; record each node's limited and limited_by topics"
        )
    return Voids(_limited_also(track, quiet | late), list(dict.fromkeys(caveats)))
