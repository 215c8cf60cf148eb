"""Whether the path that the robot follows came through lanes."""

import math

# Nav2 asks within moments of making a plan. This many s cover a busy machine, and the order in which messages arrive.
_GRACE = 3.0
# A request after a pause of this many s may be for the next lap of the same route.
_PAUSE = 5.0


class LanesUse:
    """Watches Nav2 from the side. Lanes is *bypassed* while the controller follows a plan that lanes was not given."""

    def __init__(self) -> None:
        self._asked = -math.inf
        self._following_since = math.inf
        self._trip_ended = False
        # When the oldest plan that lanes has not been asked about was made. At first, any path is such a plan.
        self._unasked_since = -math.inf

    def see_request(self, now: float) -> bool:
        """Returns whether it may begin a new trip: the controller has finished since the last, or that is long ago."""
        new_trip = self._trip_ended or not 0 <= now - self._asked < _PAUSE
        self._asked = now
        self._unasked_since = math.inf
        self._trip_ended = False
        return new_trip

    def see_plan(self, now: float) -> None:
        """A plan's own request can arrive just before it."""
        if not 0 <= now - self._asked < _GRACE:
            self._unasked_since = min(self._unasked_since, now)

    def see_controller(self, now: float, *, following: bool) -> None:
        self._trip_ended |= not following and self._following_since < math.inf
        self._following_since = min(self._following_since, now) if following else math.inf

    def bypassed(self, now: float) -> bool:
        return now - max(self._following_since, self._unasked_since) > _GRACE
