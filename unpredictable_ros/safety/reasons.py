"""Why a command left otherwise than it was wanted, and for what share of the time."""

import math
from collections.abc import Collection, Mapping
from enum import Enum

from ..core.arrays import Flag


class Reason(Enum):
    """The name in lower case is a key on /diagnostics. The value is for the user, who is told the cause."""

    MAX_SPEED = "commands are cut to max_speed"
    MAX_TURN_RATE = "commands are cut to max_turn_rate"
    MAX_ACCEL = "commands are cut to max_accel"
    MAX_TURN_ACCEL = "commands are cut to max_turn_accel"
    MIN_TURN_RADIUS = "commands are cut to min_turn_radius"
    BARRIER = "the geofence or min_distance slows the robot"
    CONSTRAINT = "a constraint of the controller changes its plan"
    NO_ROOM = "the limits leave the noise no room; command less speed, or raise them"
    BELOW_CAP = "the command is below the pace table's least speed, so nothing is hidden; design it with a lower one"
    HURRIED = "the pace hurries, so that Nav2 sees progress; design it with a min_speed of 0.06"
    FEEDBACK = (
        "the controller starts from the measured twist, and so feeds back what we add; nothing is added until its "
        "odom_topic is our odom_nominal"
    )
    BASE_BEHIND = "the base falls behind its commands; is `lag` too low?"
    DOCKING = "the command is no faster than docking_speed"
    RETREAT = "the robot backs away, which is never paced"
    RECOVERY = "one of Nav2's behaviours drives, which is never paced"
    REST_ZONE = "the robot is in a rest zone, or about to enter one"
    EASING = "the cap is on its way between the robot's speed and the drawn one"
    SLOWED = "something else slows the robot, such as a collision monitor; the pace gives way, and claims nothing"
    PLACE_UNKNOWN = (
        "the robot's place among the rest zones is unknown, so the pace rests; see `map_frame` and `base_frame`"
    )
    SWITCHED_OFF = "the noise is switched off"
    FIXED_FRAME = "commands come in a fixed frame, not the robot's own"
    ODOMETRY_SILENT = "odometry is silent"
    OTHERS_UNKNOWN = "another robot's place is unknown"
    ODOMETRY_INCONSISTENT = "odometry's twist contradicts its pose (it is unset, or not in the robot's own frame)"
    ODOMETRY_CONTRARY = "odometry turns otherwise than commanded (it is mirrored, or its heading is stuck)"
    BASE_HELD = "the base does not move as commanded (something holds it, or its odometry is frozen)"
    BASE_MOVED = "the base moves otherwise than commanded (someone else drives it, or its odometry is wrong)"
    NO_HEIGHT = "odometry gives no height: z and its rate are exactly zero"
    FRAME_JUMPED = "odometry jumped, so the robot's place is unknown; restart this node to accept the new frame"
    ROUTE_WAITS = "the route waits, since the robot has fallen behind"
    CATCHING_UP = "catching up at catch_up_speed, since the robot was left behind"
    NEIGHBOUR_SILENT = "a neighbour is silent, so the formation is steered without it"
    SEEDED = "a seed is set: whoever knows it can predict every draw"

    # Enum's own hash runs in Python, and each command looks up dozens of reasons.
    __hash__ = object.__hash__


# Which reasons apply: to one robot, or to each of many.
Acted = dict[Reason, Flag]

LIMITS = frozenset(
    {
        Reason.MAX_SPEED,
        Reason.MAX_TURN_RATE,
        Reason.MAX_ACCEL,
        Reason.MAX_TURN_ACCEL,
        Reason.MIN_TURN_RADIUS,
        Reason.BARRIER,
        Reason.CONSTRAINT,
        Reason.NO_ROOM,
        Reason.BELOW_CAP,
        Reason.HURRIED,
        Reason.BASE_BEHIND,
        Reason.ODOMETRY_SILENT,
        Reason.ROUTE_WAITS,
        Reason.CATCHING_UP,
        Reason.NEIGHBOUR_SILENT,
    }
)
DOUBTS = frozenset(
    {
        Reason.FEEDBACK,
        Reason.SLOWED,
        Reason.PLACE_UNKNOWN,
        Reason.OTHERS_UNKNOWN,
        Reason.ODOMETRY_INCONSISTENT,
        Reason.ODOMETRY_CONTRARY,
        Reason.BASE_HELD,
        Reason.BASE_MOVED,
        Reason.NO_HEIGHT,
        Reason.FRAME_JUMPED,
    }
)
# With any of these the pace does not act at all, or is giving way.
NOT_PACED = frozenset(
    {
        Reason.DOCKING,
        Reason.RETREAT,
        Reason.RECOVERY,
        Reason.REST_ZONE,
        Reason.PLACE_UNKNOWN,
        Reason.SLOWED,
        Reason.SWITCHED_OFF,
        Reason.FIXED_FRAME,
        Reason.FEEDBACK,
    }
)
# A limit is constant once it has acted for this share of the recent time, which fades with this constant in s.
_CONSTANT_SHARE, _RECENT = 0.75, 2.0
# These cost the protection long before they are constant.
_WANT_OF_ROOM = {Reason.NO_ROOM: 0.5, Reason.BELOW_CAP: 0.5}


def any_limit(acted: Mapping[Reason, Flag]) -> Flag:
    limited: Flag = False
    for reason in LIMITS & acted.keys():
        limited = limited | acted[reason]
    return limited


def active(acted: Mapping[Reason, Flag]) -> set[Reason]:
    """For one robot."""
    return {reason for reason, applies in acted.items() if applies}


class TimeShares:
    """Shares of the time in which commands came. A reason lasts from its `note` to the next."""

    def __init__(self) -> None:
        self._total = self._limited = self._eventful = 0.0
        self._times: dict[Reason, float] = {}
        self._recent: dict[Reason, float] = {}
        self._since = math.inf
        self._reasons: Collection[Reason] = ()

    def note(self, now: float, reasons: Collection[Reason]) -> None:
        if 0 < (passed := now - self._since) < math.inf:
            self._total += passed
            if self._reasons or self._recent:
                self._count(passed)
        self._since, self._reasons = now, reasons

    def _count(self, passed: float) -> None:
        kept = math.exp(-passed / _RECENT)
        self._recent = {reason: share * kept for reason, share in self._recent.items() if share * kept > 1e-6}
        for reason in self._reasons:
            self._times[reason] = self._times.get(reason, 0.0) + passed
            self._recent[reason] = self._recent.get(reason, 0.0) + 1 - kept
        if self._reasons:
            self._eventful += passed
        if any(reason in LIMITS or reason in DOUBTS for reason in self._reasons):
            self._limited += passed

    def pause(self) -> None:
        self._since = math.inf

    @property
    def limited(self) -> float:
        """The share in which a limit or a doubt changed the command, and so voided the certificate."""
        return self._limited / self._total if self._total else 0.0

    @property
    def undisturbed(self) -> float:
        """The share in which no reason at all applied."""
        return 1 - self._eventful / self._total if self._total else 0.0

    def each(self) -> dict[Reason, float]:
        return {reason: time / self._total for reason, time in self._times.items()}

    def constant_limits(self) -> list[Reason]:
        """The limits that have lately acted most of the time. A long retreat counts, since it ends protection too."""
        recent = {reason: share for reason, share in self._recent.items() if reason in LIMITS | {Reason.RETREAT}}
        return [reason for reason, share in recent.items() if share > _WANT_OF_ROOM.get(reason, _CONSTANT_SHARE)]
