"""What `cmd_vel_injector` logs and publishes about its pace."""

from collections.abc import Collection

from std_msgs.msg import Float64

from ...control.drive import DriveSettings
from ...design.pace_certificate import UNPROTECTED, certify_chain
from ...noise.pace_table import PaceTable
from ...safety.pace_claim import PaceClaim, Review, fits
from ...safety.reasons import Reason
from .accounts import Accountable

# With any of these, the pace does not act at all.
_RESTING = frozenset({Reason.DOCKING, Reason.SWITCHED_OFF, Reason.FIXED_FRAME, Reason.FEEDBACK})


class PaceReport:
    """Tells the hit probability for the speed in force, on a base that follows its commands with this `lag`."""

    def __init__(self, node: Accountable, table: PaceTable, drive: DriveSettings, lag: float) -> None:
        self._node, self._table, self._drive = node, table, drive
        self._lag = max(lag, table.request.lag)
        self._claim = PaceClaim(table, self._lag, drive.max_speed)
        self._share_output = node.publisher(Float64, "~/certified_share")
        self._figure_output = node.publisher(Float64, "~/hit_probability")
        # They stand on /diagnostics until a later review takes them back.
        self._misfit = self._weakness = ""

    def announce(self, *, enabled: bool) -> None:
        """Logs the table and its best figure, which is that for the top speed."""
        request = self._table.request
        speeds = f"pace: {request.min_speed:g} to {request.max_speed:g} m/s, mean {request.mean_speed:g}"
        if not enabled:
            self._node.get_logger().info(f"{speeds}; it is switched off, and protects nothing")
            return
        top_speed = min(request.max_speed, self._drive.max_speed)
        self._node.get_logger().info(
            f"{speeds}; {request.lead:g} s ahead, the hit probability with this lag is {self._figures_at(top_speed)}, "
            f"while the command is {top_speed:g} m/s or more"
        )
        self._judge_protection(self._claim.figure_at(top_speed))
        if self._drive.max_accel < request.max_accel * (1 - 1e-6):
            self._node.warn("max_accel is below the pace table's, which voids its certificate", lasting=True)
        self._warn()

    def _figures_at(self, speed: float) -> str:
        request, entries = self._table.request, self._table.certificate
        scale = max(request.scale_for(speed), 1e-3)
        if scale < 1 or self._lag > request.lag + 1e-6:
            radii = [radius / scale for radius in request.radius]
            entries = certify_chain(request, self._table.chain, request.lead, radii, self._lag)
        pairs = zip(entries, request.radius, strict=True)
        return ", ".join(f"{entry.hit_probability:.3f} within {radius:g} m" for entry, radius in pairs)

    def see(self, now: float, speed: float, reasons: Collection[Reason]) -> None:
        """Notes a command of this `speed`, and the `reasons` that void the certificate for it."""
        if not _RESTING.isdisjoint(reasons):
            self.rest()
            return
        self._claim.see(now, speed, certified=not reasons)
        if review := self._claim.review(now):
            self._tell(review)

    def rest(self) -> None:
        """Notes that nothing is paced."""
        self._claim.rest()

    def _tell(self, review: Review) -> None:
        request = self._table.request
        if review.news:
            self._node.get_logger().info(
                f"pace: the command is {review.speed:.2g} m/s; {request.lead:g} s ahead, the hit probability is now "
                f"{review.hit_probability:.3f} within {request.radius[0]:g} m"
            )
        self._judge_protection(review.at_best)
        fastest = self._claim.fastest_command
        if fits(self._table, fastest):
            self._misfit = ""
        elif not self._misfit:
            self._misfit = (
                f"the commands reach {fastest:.2g} m/s, and the pace table is for {request.max_speed:g} m/s; "
                f"if that is the robot's usual speed, launch with mode:=pace max_speed:={fastest:.2g} and no table "
                f"or mean_speed:=, or design the table with --max-speed {fastest:.2g}"
            )
        self._warn()

    def _judge_protection(self, hit_probability: float) -> None:
        lead = self._table.request.lead
        weakness = f"the pace hardly protects {lead:g} s ahead at this speed; that takes more speed or a longer lead"
        self._weakness = weakness if hit_probability >= UNPROTECTED else ""

    def _warn(self) -> None:
        for text in (self._misfit, self._weakness):
            if text:
                self._node.warn(text)

    def publish(self) -> None:
        """Call it once a second while commands leave."""
        self._share_output.publish(Float64(data=self._node.shares.undisturbed))
        self._figure_output.publish(Float64(data=self._claim.hit_probability))
        self._warn()

    def status(self) -> dict[str, str]:
        """Values for /diagnostics."""
        return {
            "certified_share": f"{self._node.shares.undisturbed:.4f}",
            "hit_probability": f"{self._claim.hit_probability:.3f}",
            "speed_in_force": f"{self._claim.speed_in_force:.2f}",
        }
