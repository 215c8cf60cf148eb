"""The settings that are suggested, as metrics and as a parameter file."""

from dataclasses import dataclass
from pathlib import Path

from ...core.documents import dump_document
from ...core.files import write_atomically
from ...core.settings import Plain
from ...sim.results import Effect, Suggestion
from .gain import Comparison
from .limits import ShownLimits
from .option import Option


def _table_file_of(file: Path) -> Path:
    return file.with_name(f"{file.stem}_pace.json")


@dataclass(frozen=True, eq=False)
class Proposal:
    """`best` is the winner of the `comparison`. That is at the user's lead if it `helps` there, or else at a longer."""

    limits: ShownLimits
    comparison: Comparison
    best: Option
    helps: bool
    effect: list[Effect]

    def _parameters(self, file: Path) -> dict[str, Plain]:
        parameters = {**self.limits.parameters, **self.best.parameters}
        if self.best.table:
            parameters["pace_table"] = str(_table_file_of(file).absolute())
        return parameters

    def as_metrics(self, file: Path) -> Suggestion:
        best, stakes = self.best, self.comparison.stakes
        suggestion: Suggestion = {
            "file": file.name,
            **best.figures,
            "lead": stakes.lead,
            "helps": self.helps,
            "hit_rate_now": stakes.hit_rate_now,
            "parameters": self._parameters(file),
            "speed": best.speed,
            "effect": self.effect,
            "options": [{**one.figures, "pays": stakes.are_worth(one)} for one in self.comparison.options],
        }
        if best.table:
            suggestion["min_speed"] = best.table.request.min_speed
        return suggestion

    def save(self, file: Path) -> None:
        best = self.best
        sections = {"/**": self._parameters(file)}
        if best.method == "lanes":
            # The injector then only keeps the limits, should it be started.
            injector = {**self.limits.parameters, "enabled": False}
            sections = {"/**/lanes": best.parameters, "/**/cmd_vel_injector": injector}
        comments = [
            f"For {best.method}, against an attacker who predicts {self.comparison.stakes.lead:g} s ahead."
            + ("" if self.helps else " Nothing pays at the shorter lead that was asked about."),
            "The limits are the most that the recording shows. Put in your base's own: a low max_accel brakes less.",
            f"Let the planner ask for {'at most ' * (best.method == 'wander')}{best.speed:.2g} m/s.",
        ]
        if best.table:
            best.table.save(_table_file_of(file))
            comments.append(f"A slower command hides less, and one of {best.table.request.min_speed:g} m/s nothing.")
            comments.append("On another machine, copy the pace_table too, and correct its path.")
        document = {name: {"ros__parameters": parameters} for name, parameters in sections.items()}
        write_atomically(file, "".join(f"# {line}\n" for line in comments) + dump_document(document, block=True))
