"""The time limit, cancellation and progress of one computation."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

ShouldStop = Callable[[], bool]
# Called with the share of the work that is done.
OnProgress = Callable[[float], None]


@dataclass(frozen=True)
class Progress:
    """Times are those of `time.monotonic`."""

    start: float
    deadline: float
    should_stop: ShouldStop | None = None
    on_progress: OnProgress | None = None

    @classmethod
    def lasting(
        cls, seconds: float, should_stop: ShouldStop | None = None, on_progress: OnProgress | None = None
    ) -> "Progress":
        now = time.monotonic()
        return cls(now, now + seconds, should_stop, on_progress)

    def seconds_left(self) -> float:
        """Zero once time is up or the caller has cancelled."""
        if self.should_stop is not None and self.should_stop():
            return 0.0
        return max(self.deadline - time.monotonic(), 0.0)

    def report(self, other_share: float = 0.0) -> None:
        """Tell the caller how much has been used of the time, or of another budget if that is more."""
        if self.on_progress is not None:
            share = (time.monotonic() - self.start) / max(self.deadline - self.start, 1e-9)
            self.on_progress(min(max(share, other_share), 1.0))

    def part(self, share: float) -> "Progress":
        """The progress of a step that may take this share of the time that is left."""
        left = self.seconds_left()
        report = None if self.on_progress is None else lambda _: self.report()
        return replace(self, deadline=self.deadline - left * (1 - share), on_progress=report)

    def after_set_up(self) -> "Progress":
        """Set-up counts against the limit, but on a large network it may not take more than half of it."""
        return replace(self, deadline=max(self.deadline, time.monotonic() + (self.deadline - self.start) / 2))
