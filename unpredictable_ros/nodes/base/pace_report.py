"""What `cmd_vel_injector` logs and publishes about its pace."""

from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor

from std_msgs.msg import Float64

from ...control.drive import DriveSettings
from ...control.pace import lift_for
from ...design.pace_certificate import UNPROTECTED, certify_chain
from ...noise.pace_table import PaceTable
from ...safety.pace_claim import PaceClaim, Review, fits
from ...safety.reasons import NOT_PACED, Reason
from .accounts import Accountable


class _Figures:
    """All that is worked out once for a table, on a base that follows with this `lag`. It takes about a second."""

    def __init__(self, table: PaceTable, drive: DriveSettings, lag: float) -> None:
        request, entries = table.request, table.certificate
        lift = lift_for(request, drive)
        lag = max(lag, request.lag)
        self.claim = PaceClaim(table, lag, drive.max_speed, lift)
        self.top_speed = min(request.max_speed, drive.max_speed)
        scale = max(request.scale_for(self.top_speed - lift), 1e-3)
        if scale < 1 or lag > request.lag + 1e-6:
            radii = [radius / scale for radius in request.radius]
            entries = certify_chain(request, table.chain, request.lead, radii, lag)
        pairs = zip(entries, request.radius, strict=True)
        self.at_top_speed = ", ".join(f"{entry.hit_probability:.3f} within {radius:g} m" for entry, radius in pairs)


class PaceReport:
    """Tells the hit probability for the speed in force, on a base that follows its commands with this `lag`."""

    def __init__(self, node: Accountable, table: PaceTable, drive: DriveSettings, lag: float, *, enabled: bool) -> None:
        self._node = node
        self._drive = drive
        self._lag = lag
        self.enabled = enabled
        self._share_output = node.publisher(Float64, "~/certified_share")
        self._figure_output = node.publisher(Float64, "~/hit_probability")
        self._table = table
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._coming: Future[_Figures] | None = None
        # None while those of a new table are being worked out, when nothing is claimed.
        self._figures: _Figures | None = None
        # They stand on /diagnostics until a later review or table takes them back.
        self._misfit = self._weakness = self._too_brisk = ""
        self._announce(_Figures(table, drive, lag))

    def use_table(self, table: PaceTable) -> None:
        """Works out a new table's figures in the background, since commands must not wait for them."""
        self._table = table
        self._figures = None
        self._misfit = self._weakness = self._too_brisk = ""
        self._coming = self._worker.submit(_Figures, table, self._drive, self._lag)

    def tick(self) -> None:
        """Keeps up the warning of a table that the base cannot follow, and announces a new one once it is ready."""
        if self._too_brisk:
            self._node.warn(self._too_brisk)
        if (coming := self._coming) and coming.done():
            self._coming = None
            self._announce(coming.result())

    def _announce(self, figures: _Figures) -> None:
        """Logs the table and its best figure, which is that for the top speed."""
        self._figures = figures
        request = self._table.request
        speeds = f"pace: {request.min_speed:g} to {request.max_speed:g} m/s, mean {request.mean_speed:g}"
        if not self.enabled:
            self._node.get_logger().info(f"{speeds}; it is switched off, and protects nothing")
            return
        self._node.get_logger().info(
            f"{speeds}; {request.lead:g} s ahead, the hit probability with this lag is {figures.at_top_speed}, "
            f"while the command is {figures.top_speed:g} m/s or more"
        )
        self._judge_protection(figures.claim.figure_at(figures.top_speed))
        if self._drive.max_accel < request.max_accel * (1 - 1e-6):
            self._too_brisk = "max_accel is below the pace table's, which voids its certificate"
        self._warn()

    def see(self, now: float, speed: float, reasons: Collection[Reason]) -> None:
        """Notes a command of this `speed`, and the `reasons` that void the certificate for it."""
        if not (self._figures and NOT_PACED.isdisjoint(reasons)):
            self.rest()
            return
        claim = self._figures.claim
        claim.see(now, speed, certified=not reasons)
        if review := claim.review(now):
            self._tell(review, claim.fastest_command)

    def rest(self) -> None:
        """Notes that nothing is paced."""
        if self._figures:
            self._figures.claim.rest()

    def _tell(self, review: Review, fastest: float) -> None:
        request = self._table.request
        if review.news:
            self._node.get_logger().info(
                f"pace: the command is {review.speed:.2g} m/s; {request.lead:g} s ahead, the hit probability is now "
                f"{review.hit_probability:.3f} within {request.radius[0]:g} m"
            )
        self._judge_protection(review.at_best)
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

    @property
    def _hit_probability(self) -> float:
        return self._figures.claim.hit_probability if self._figures else 1.0

    def publish(self) -> None:
        """Call it once a second while commands leave."""
        self._share_output.publish(Float64(data=self._node.shares.undisturbed))
        self._figure_output.publish(Float64(data=self._hit_probability))
        self._warn()

    def status(self) -> dict[str, str]:
        """Values for /diagnostics."""
        speed_in_force = self._figures.claim.speed_in_force if self._figures else 0.0
        return {
            "certified_share": f"{self._node.shares.undisturbed:.4f}",
            "hit_probability": f"{self._hit_probability:.3f}",
            "speed_in_force": f"{speed_in_force:.2f}",
        }
