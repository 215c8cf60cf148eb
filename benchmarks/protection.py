"""How well the noise protects: the figures that the documentation quotes."""

from unpredictable_ros import Table, certify, design_table
from unpredictable_ros.control.drive import DRIVES, DriveSettings
from unpredictable_ros.control.wander import WanderSettings
from unpredictable_ros.sim.corridor import study_corridor


def lead():
    chosen = design_table(lead=1, sigma=[0.5**0.5] * 2, radius=0.1)
    for label, table in (("the paper's hold", Table.load("reference")), ("designed for the lead", chosen)):
        (entry,) = certify(table, 0.1, lead=1)
        yield label, {"hold": table.period, "worst_moment": entry.hit_probability, "average": entry.average}


def corridor():
    for drive in DRIVES:
        for label, carrot in (("open loop", 0.0), ("path follower", 0.6)):
            found = study_corridor(
                WanderSettings(corridor=0.5),
                DriveSettings(drive),
                speed=0.5,
                leads=[3, 6],
                radius=0.15,
                carrot=carrot,
                states=48,
            )
            rates = dict(zip(("hit_3_s", "hit_6_s"), found.hit_probability, strict=True))
            yield f"{drive}, {label}", rates | {"deviation": found.deviation, "extra_time": found.extra_travel_time}
