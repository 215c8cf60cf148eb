"""A node that tells when, why and for what share of the time a limit changed its commands."""

import math
from collections.abc import Collection

from std_msgs.msg import Float64, Header, String

from ...safety.reasons import DOUBTS, LIMITS, Reason, TimeShares
from .shell import Shell, stamp_at


class Accountable(Shell):
    """`reasons_so_far` holds every reason that has applied since the start."""

    def __init__(self, name: str, **options: object) -> None:
        super().__init__(name, **options)
        self.shares = TimeShares()
        self._reported = -math.inf
        self._limited = False
        self._share_output = self.publisher(Float64, "~/limited_share")
        self._limited_output = self.publisher(Header, "~/limited")
        self.reasons_so_far: set[Reason] = set()
        self._reasons_output = self.publisher(String, "~/limited_by")

    def account(self, now: float, reasons: Collection[Reason]) -> None:
        """Counts the time for which `reasons` last, and tells the user of a doubt."""
        self.shares.note(now, reasons)
        limited = False
        for reason in reasons:
            if reason in DOUBTS:
                self.warn(reason.value)
            limited = limited or reason in DOUBTS or reason in LIMITS
        if limited != self._limited:
            self._limited = limited
            self._publish_limited(now)
        if not self.reasons_so_far.issuperset(reasons):
            self.reasons_so_far.update(reasons)
            self._publish_reasons()

    def publish_share(self, now: float) -> None:
        if not 0 <= now - self._reported < 1 - 1e-6:
            self._reported = now
            self.report_shares()
            self._publish_limited(now)  # again, for a listener that came late or lost a change
            self._publish_reasons()

    def _publish_reasons(self) -> None:
        names = sorted(reason.name.lower() for reason in self.reasons_so_far)
        self._reasons_output.publish(String(data=" ".join(names)))

    def _publish_limited(self, now: float) -> None:
        self._limited_output.publish(Header(stamp=stamp_at(now), frame_id="limited" if self._limited else ""))

    def report_shares(self) -> None:
        self._share_output.publish(Float64(data=self.shares.limited))
        for reason in self.shares.constant_limits():
            self.warn(f"most of the time, {reason.value}")

    def status(self) -> dict[str, str]:
        each = {f"share.{reason.name.lower()}": f"{share:.4f}" for reason, share in self.shares.each().items()}
        return {"limited_share": f"{self.shares.limited:.4f}", **each}
