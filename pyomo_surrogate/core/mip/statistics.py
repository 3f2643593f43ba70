"""What a separator or a heuristic has cost and achieved in one search."""

from dataclasses import dataclass


@dataclass
class Statistics:
    calls: int = 0
    work: float = 0.0
    # Cuts found, or better solutions.
    successes: int = 0

    def count(self, work: float, successes: int) -> None:
        self.calls += 1
        self.work += work
        self.successes += successes

    @property
    def work_per_success(self) -> float:
        return self.work / (1 + self.successes)


def summary(statistics: dict[str, Statistics]) -> str:
    """Successes and calls, of those that were called."""
    called = {name: each for name, each in statistics.items() if each.calls}
    return ", ".join(f"{name} {each.successes} in {each.calls}" for name, each in called.items())
