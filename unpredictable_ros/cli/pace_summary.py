"""A pace table and its certificate in the terminal, for `design` and `inspect`."""

import dataclasses
from collections.abc import Sequence

from ..design.pace_certificate import UNPROTECTED, hurried_share
from ..noise.pace_table import PaceGuarantee, PaceTable
from .output import Result, columns


def _warning(entry: PaceGuarantee, lead: float) -> str | None:
    where = f"{lead:g} s ahead within {entry.radius:g} m"
    if entry.lower_bound >= UNPROTECTED:
        return (
            f"This robot cannot be protected {where}: at these speeds, every pace is hit at least "
            f"{entry.lower_bound:.0%} of the time."
        )
    if entry.hit_probability >= UNPROTECTED:
        return (
            f"This table does not protect the robot {where}: most aims hit. A better one is designed for this "
            "lead, with a wide range of speeds and a mean near its middle."
        )
    return None


def describe_pace(table: PaceTable, certificate: Sequence[PaceGuarantee], lead: float, lag: float) -> Result:
    """The `certificate` is for this `lead` and `lag`, which need not be the table's own."""
    request = table.request
    extra_time = request.max_speed / table.mean_speed - 1
    changes = table.chain.change_share / table.period
    hurried = hurried_share(request, table.chain)
    data = {
        "kind": "pace",
        "period": table.period,
        "lead": lead,
        "lag": lag,
        "min_speed": request.min_speed,
        "max_speed": request.max_speed,
        "max_accel": request.max_accel,
        "mean_speed": table.mean_speed,
        "extra_travel_time": extra_time,
        "changes_per_second": changes,
        "hurried_share": hurried,
        "radii": [
            dataclasses.asdict(entry) | {"gap": entry.hit_probability / entry.lower_bound - 1} for entry in certificate
        ],
    }
    lines = [
        f"pace from {request.min_speed:g} to {request.max_speed:g} m/s, within {request.max_accel:g} m/s²; "
        f"the period is {table.period:g} s",
        f"mean speed: {table.mean_speed:.3g} m/s, so a trip takes {extra_time:.0%} longer than at the top speed",
        f"changes of acceleration: {changes:.2g} a second",
        f"hurries for Nav2's progress checker: {f'about {hurried:.2%} of the time' if hurried else 'never'}",
        columns(["radius", "hit probability", "worst state", "lower bound"], map(dataclasses.astuple, certificate)),
        f"The figures are for a lead of {lead:g} s, against an attacker who knows the route, the table and its state.",
        f"They hold for a command of {request.max_speed:g} m/s or more. A slower one is hit more often, and the node "
        "says how often.",
        f"They are void while a limit acts or the cap hurries, and if the base lags by more than {lag:g} s.",
        *filter(None, (_warning(entry, lead) for entry in certificate)),
    ]
    return Result(data, "\n".join(lines))
