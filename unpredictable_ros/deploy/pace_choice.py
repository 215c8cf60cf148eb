"""Which pace table a launch uses: the user's own, or one that is designed for the speed that Nav2 commands."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from ..control.drive import DriveSettings
from ..core.errors import UnpredictableError
from ..core.settings import Parameters, real
from ..design.cache import cache_file, cached
from ..noise.pace_request import PROGRESS_SPEED, best_mean_speed
from ..noise.pace_table import PaceTable
from ..safety.barriers import BarrierSettings
from ..safety.pace_claim import fits
from .nav2.facts import Nav2Facts
from .protect_arguments import INJECTOR, ProtectArguments

# In SI units. The control period is the node's own default.
_ACCEL, _LEAD, _RADIUS, _CONTROL_PERIOD = 1.0, 3.0, 0.15, 0.05
# The cap takes this share of Nav2's acceleration at most, and leaves the rest for the command's own changes.
_ACCEL_SHARE = 0.8
# A least speed this many times what the progress checker demands covers bends and lag.
_PROGRESS_MARGIN = 1.2


@dataclass(frozen=True)
class _Design:
    """The arguments of `design_pace`."""

    max_speed: float
    max_accel: float
    mean_speed: float
    min_speed: float | None
    lead: float
    radius: float
    lag: float

    @property
    def kept_in(self) -> Path:
        return cache_file("pace", asdict(self))

    def table(self, progress: Callable[[str], None]) -> PaceTable:
        def design() -> PaceTable:
            from ..design.pace import design_pace  # a robot with a ready table needs no scipy

            progress("designing the pace table, which takes a few seconds and is kept for the next start")
            return design_pace(**asdict(self))

        return cached(self.kept_in, PaceTable.load, design)


class _Robot:
    """What the arguments and the parameter file say of the robot, and then what `nav2` adds."""

    def __init__(self, given: ProtectArguments, nav2: Nav2Facts | None) -> None:
        self.given, self.nav2 = given, nav2
        self.stated = given.in_file(INJECTOR) | ({"max_speed": given.max_speed} if given.max_speed else {})
        self.from_nav2: Parameters = {}
        if nav2:
            self.from_nav2 = {name: value for name, value in nav2.limits.items() if name not in self.stated}
            if self.stated.get("min_turn_radius"):  # a car-like base, whatever the smoother would let through
                self.from_nav2.pop("drive", None)

    def number(self, name: str, default: float) -> float:
        values: Mapping[str, object] = {**self.from_nav2, **self.stated}
        return real(values.get(name, default), name)

    def top_speed(self) -> float:
        """The fastest command that will reach the base."""
        if self.nav2:
            return min(self.nav2.top_speed, self.number("max_speed", self.nav2.top_speed))
        if "max_speed" in self.stated:
            return self.number("max_speed", 0.0)
        if self.given.lanes and not (self.given.nav2 or self.given.mean_speed):
            raise UnpredictableError(
                "lanes:=true starts pace too, so give nav2:=, max_speed:= or pace_table:=; "
                "for lanes alone, use 'ros2 run unpredictable_ros lanes'"
            )
        missing = "a pace table needs max_speed:=, the speed that the controller commands"
        if self.given.nav2:
            raise UnpredictableError(f"{missing}, since {self.given.nav2} gives Nav2 no params_file that tells it")
        raise UnpredictableError(f"{missing}, or nav2:= to read it from Nav2's parameters")

    def cap_accel(self) -> float:
        base_accel = self.number("max_accel", DriveSettings().max_accel)
        if not self.given.max_accel:
            return min(_ACCEL, base_accel, _ACCEL_SHARE * self.nav2.accel if self.nav2 else _ACCEL)
        if (accel := real(self.given.max_accel, "max_accel")) > base_accel:
            raise UnpredictableError(
                f"max_accel:= is above the base's {base_accel:g} m/s²; raise that in a parameter file"
            )
        return accel

    def least_speed(self) -> float | None:
        """None leaves it to the design, which knows Nav2's default progress checker."""
        demanded = self.nav2.progress_speed if self.nav2 else 0.0
        if not demanded:
            return None
        if (least := max(_PROGRESS_MARGIN * demanded, PROGRESS_SPEED)) >= self.top_speed():
            raise UnpredictableError(
                f"Nav2's progress checker demands {demanded:.2g} m/s, which leaves a pace no room below "
                f"{self.top_speed():g} m/s; raise its movement_time_allowance"
            )
        return least

    def design(self, default_lead: float) -> _Design:
        given, top_speed, least = self.given, self.top_speed(), self.least_speed()
        return _Design(
            max_speed=top_speed,
            max_accel=self.cap_accel(),
            mean_speed=real(given.mean_speed or round(best_mean_speed(top_speed, least), 4), "mean_speed"),
            min_speed=least,
            lead=real(given.lead or default_lead, "lead"),
            radius=real(given.radius or _RADIUS, "radius"),
            # Holding each twist for a control period delays it by half of one.
            lag=self.number("lag", BarrierSettings().lag) + self.number("period", _CONTROL_PERIOD) / 2,
        )


def _nav2_speed(nav2: Nav2Facts) -> str:
    return f"Nav2 commands up to {nav2.top_speed:g} m/s ({nav2.top_speed_origin})"


def _warn_of_misfit(table: PaceTable, robot: _Robot, warn: Callable[[str], None]) -> None:
    """Warns if the user's own `table` is for another speed than Nav2's."""
    if not robot.nav2 or fits(table, robot.top_speed()):
        return
    given = robot.given
    if given.mean_speed:
        remedy = "leave out max_speed:= and mean_speed:=, and give mode:=pace"
    elif given.pace_table:
        remedy = "give mode:=pace in place of pace_table:="
    else:
        remedy = f"take pace_table out of {given.params}"
    table_speed = table.request.max_speed
    effect = "it protects less than it could" if robot.top_speed() < table_speed else "trips take longer than they need"
    warn(
        f"{_nav2_speed(robot.nav2)}, and the pace table is for {table_speed:g} m/s, so {effect}; "
        f"for a table that fits, {remedy}"
    )


def _price(table: PaceTable) -> str:
    request = table.request
    return (
        f"the pace runs from {request.min_speed:g} to {request.max_speed:g} m/s with a mean of {request.mean_speed:g}, "
        f"so trips take {request.max_speed / request.mean_speed - 1:.0%} longer; mean_speed:= sets that price"
    )


def choose_pace(
    given: ProtectArguments,
    nav2: Nav2Facts | None,
    folder: Path,
    progress: Callable[[str], None],
    warn: Callable[[str], None],
) -> Parameters:
    """The injector's parameters that a launch in pace mode still lacks: a table, and Nav2's limits.

    A table that the cache cannot keep goes into `folder`.
    """
    robot, lead = _Robot(given, nav2), _LEAD
    if named := "" if given.mean_speed else str(given.pace_table or robot.stated.get("pace_table", "")):
        given.refuse_design_arguments()
        if not nav2:
            return {}
        table = PaceTable.load(named)
        # A preset's table is only our guess at Nav2's speed, so it may be replaced.
        if given.pace_table or not given.is_preset or fits(table, robot.top_speed()):
            _warn_of_misfit(table, robot, warn)
            return {}
        lead = table.request.lead

    # A user who gives both speeds gets exactly that table.
    designed_for = _Robot(given, None) if given.mean_speed and "max_speed" in robot.stated else robot
    if designed_for.nav2:
        progress(_nav2_speed(designed_for.nav2))
    design = designed_for.design(lead)
    table = design.table(progress)
    progress(_price(table))
    # The kept file outlives the launch, so the node also starts from a dump of its parameters.
    if os.path.isfile(path := design.kept_in):
        progress(f"the pace table is {design.kept_in}")
    else:
        table.save(path := folder / "pace.json")
        warn(f"cannot write {design.kept_in}, so each start designs the table; set XDG_CACHE_HOME to another folder")
    _warn_of_misfit(table, robot, warn)
    return {**designed_for.from_nav2, "pace_table": str(path)}
