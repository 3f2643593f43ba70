"""What a separator or a heuristic has cost and achieved in one search."""

from dataclasses import dataclass


@dataclass
class Statistics:
    calls: int = 0
    work: float = 0.0
    # For the log alone. Choices go by the work.
    seconds: float = 0.0
    # Cuts found, or calls that found a better solution.
    successes: int = 0

    def count(self, work: float, seconds: float, successes: int) -> None:
        self.calls += 1
        self.work += work
        self.seconds += seconds
        self.successes += successes


def summary(statistics: dict[str, Statistics]) -> list[str]:
    """A line for each that was called."""
    return [
        f"{name:<18}{each.successes:>7,} in {each.calls:>5,} calls {each.seconds:7.2f} s"
        for name, each in statistics.items()
        if each.calls
    ]
