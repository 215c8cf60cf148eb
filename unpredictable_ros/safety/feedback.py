"""Finds a controller that feeds back what we add.

MPPI, and DWB with limited accelerations, plan from the measured twist. Whatever we change then comes back in their next
command: a cap drags the robot down to a crawl, and an added turn runs away. Our changes are random, so a command that
keeps moving their way is no coincidence.
"""

import math
from typing import NamedTuple

from .reasons import Reason

# The command is compared from block to block, in s: about the time that a change needs to come back.
_BLOCK = 0.2
# Smaller changes of ours say nothing, in m/s and rad/s.
_LEAST_SLOWING, _LEAST_TURN = 0.04, 0.2
# A block counts as an echo if the command moved by this share of our change.
_ECHO = 0.3
# Echoes less other blocks. A controller's own manoeuvre lasts a second or so, and gives five at most.
_CONVINCING = 7
# A controller brakes by itself if its command falls this fast, in m/s², when we have not slowed it for this long, in s.
_OWN_BRAKING, _LEFT_ALONE = 0.125, 0.35
# In m/s. A command that we have dragged below this swings around the docking speed, which is no braking of its own.
_CRAWL = 0.2
# A quick controller runs away before that. So our first turn is a trial, which fails if the command follows it by this
# much in rad/s within this time in s. We then rest for a while in s, and give up after so many failures.
_RUNAWAY, _TRIAL_TIME, _REST, _TRIALS = 0.3, 0.5, 1.2, 3
# Such a controller can absorb a gentle turn, so it takes one of this many rad to pass, or this many gentle ones.
_TELLING_TURN, _WEAK_TRIALS = 0.22, 6
_ROUNDING = 1e-9


class _Trial:
    def __init__(self) -> None:
        self.failures, self.passed, self.rest = 0, False, 0.0
        self._time = self._command = self._sign = self._turned = 0.0
        self._weak_trials = self._changes = 0
        self._last_command = 0.0

    def see(self, step: float, command: float, added: float) -> None:
        self._time += step
        if command != self._last_command:
            self._changes, self._last_command = self._changes + 1, command
        if self.rest > 0:
            self.rest -= step
        elif not self._sign:
            if abs(added) >= _LEAST_TURN:
                self._time = self._turned = 0.0
                self._changes = 0
                self._command, self._sign = command, math.copysign(1.0, added)
        elif (command - self._command) * self._sign >= _RUNAWAY and self._changes > 1:  # one step is an operator's
            self.failures, self.rest, self._sign = self.failures + 1, _REST, 0.0
        elif self._time < _TRIAL_TIME:
            self._turned += added * self._sign * step
        else:
            self._weak_trials += 1
            self.passed, self._sign = self._turned >= _TELLING_TURN or self._weak_trials >= _WEAK_TRIALS, 0.0


class _Block(NamedTuple):
    """How the command moved in a block of this `duration`, and what we had changed in the block before."""

    duration: float
    command_change: float
    our_change: float


class Feedback:
    """`verdict` stands once it is reached."""

    def __init__(self) -> None:
        self.verdict: Reason | None = None
        self._time = self._ours = self._ours_before = self._command_before = 0.0
        self._echoes = 0
        self._left_alone = 0.0
        self._trial = _Trial()

    @property
    def resting(self) -> bool:
        return self._trial.rest > 0

    def see_slowing(self, step: float, commanded_speed: float, slowed_by: float) -> None:
        """Notes a command, and by how much more than the last we have slowed it. That is negative as we let go."""
        self._left_alone = 0.0 if slowed_by > _ROUNDING else self._left_alone + step
        if not (block := self._close_block(step, commanded_speed, -slowed_by)):
            return
        braking = -block.command_change / block.duration
        if block.our_change <= -_LEAST_SLOWING:
            self._count(block)
        elif self._left_alone >= _LEFT_ALONE and braking > _OWN_BRAKING and commanded_speed > _CRAWL:
            # Its next braking may coincide with ours, so it now takes twice the echoes to convince us.
            self._echoes = -_CONVINCING

    def see_turn(self, step: float, commanded_turn_rate: float, added: float) -> None:
        if not self._trial.passed:
            self._trial.see(step, commanded_turn_rate, added)
        if not (block := self._close_block(step, commanded_turn_rate, added * step / _BLOCK)):
            return
        if abs(block.our_change) >= _LEAST_TURN:
            self._count(block)
        if self._trial.failures >= _TRIALS:
            self.verdict = Reason.FEEDBACK

    def _close_block(self, step: float, command: float, ours: float) -> _Block | None:
        """Adds a step to the present block, and returns that block if it is now complete."""
        self._time += step
        self._ours += ours
        if self._time < _BLOCK - step / 2:
            return None
        block = _Block(self._time, command - self._command_before, self._ours_before)
        self._time, self._ours, self._ours_before, self._command_before = 0.0, 0.0, self._ours, command
        return block

    def _count(self, block: _Block) -> None:
        if block.command_change / block.our_change >= _ECHO:
            self._echoes += 1
        elif self._echoes > 0:
            self._echoes -= 1
        if self._echoes >= _CONVINCING:
            self.verdict = Reason.FEEDBACK
