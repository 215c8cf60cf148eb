"""When protection is worth its price in trip time."""

from collections.abc import Sequence
from dataclasses import dataclass

from .option import Option

# A way pays if it leaves at most this share of the hits,
_MOST_LEFT = 0.5
# and lowers the hit rate by this much after its price is paid.
_LEAST_GAIN = 0.2
# The price of a trip that takes twice as long, as a hit rate.
_PRICE_OF_TIME = 0.2


def _burden(option: Option) -> float:
    return option.hit_probability + _PRICE_OF_TIME * max(option.extra_travel_time, 0.0)


@dataclass(frozen=True)
class Stakes:
    """An attacker who predicts `lead` ahead to within `radius`, and hits the unprotected robot at `hit_rate_now`.

    An option's figure is for the best informed attacker, so this one gains at least the difference.
    """

    lead: float
    radius: float
    hit_rate_now: float

    @property
    def are_low(self) -> bool:
        """Whether not even perfect protection at no cost would pay."""
        return self.hit_rate_now < _LEAST_GAIN

    def are_worth(self, option: Option) -> bool:
        now = self.hit_rate_now
        return option.hit_probability <= _MOST_LEFT * now and now - _burden(option) >= _LEAST_GAIN

    def best_of(self, options: Sequence[Option]) -> Option | None:
        """Of those that pay, the one whose hits and price add up to least. If none does, the one that is hit least."""
        if paying := [option for option in options if self.are_worth(option)]:
            return min(paying, key=_burden)
        return min(options, key=lambda option: option.hit_probability, default=None)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The ways that could do anything at these `stakes`."""

    stakes: Stakes
    options: list[Option]

    @property
    def best(self) -> Option | None:
        return self.stakes.best_of(self.options)

    @property
    def winner(self) -> Option | None:
        """The best, if it pays."""
        return best if (best := self.best) and self.stakes.are_worth(best) else None
