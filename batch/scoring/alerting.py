"""How well the risk alerts foretold the breaches."""

from collections import deque

from ...engine import Alert, AreaSettings, Outcome


class AlertSkill:
    """Counts by interval: one is warned of if a risk alert for its side was open an hour before."""

    def __init__(self, settings: AreaSettings) -> None:
        self._per_day = settings.per_day
        self._coming: deque[Alert] = deque()  # about intervals that have not yet been scored
        self._open: set[str | None] = set()
        self._intervals = self._fired = self._warned = self._breaches = self._foretold = 0

    def hear(self, alert: Alert, scored: bool) -> None:
        """Take every risk alert, from the warm-up on, since its spell may last into the scores."""
        self._coming.append(alert)
        self._fired += scored and alert.state == "firing" and not alert.revision

    def score(self, outcome: Outcome) -> None:
        while self._coming and self._coming[0].time <= outcome.time:
            alert = self._coming.popleft()
            (self._open.add if alert.state == "firing" else self._open.discard)(alert.side)
        self._intervals += 1
        self._warned += bool(self._open)
        self._breaches += outcome.breach is not None
        self._foretold += outcome.breach in self._open

    def report(self) -> dict[str, float | None]:
        return {
            "precision": 100 * self._foretold / self._warned if self._warned else None,
            "recall": 100 * self._foretold / self._breaches if self._breaches else None,
            "per_day": self._per_day * self._fired / self._intervals if self._intervals else None,
        }
