"""The one loop of an LP's or a QP's solve: for each attempt, transform, iterate, finish and verify.

linear/verdict.py and quadratic/verdict.py list their attempts, and say when to stop.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.outcome import Finding
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier

# Runs a method on the pipeline's inner problem, from a start, to a verified finding or to None.
Run = Callable[[Pipeline, Context, Point | None], Finding]


@immutable
class Attempt:
    # The verifier's problem, or one that stands for it.
    problem: Problem
    # What the log says of a retry.
    reason: str = ""
    start: Point | None = None
    # A point of about the optimum's size, from which a QP takes its units.
    sample: Point | None = None
    # False overrules the option.
    presolve: bool = True
    scaling: bool = True

    def begin(self, verifier: Verifier, context: Context) -> tuple[Pipeline, Context]:
        """Transform the problem. Also return the context in which to solve it."""
        if self.reason:
            context.journal.say("retry", self.reason)
        if not (self.presolve and self.scaling):
            given = context.options
            presolve, scaling = self.presolve and given.presolve, self.scaling and given.scaling
            context = replace(context, options=replace(given, presolve=presolve, scaling=scaling))
        return Pipeline(verifier, self.problem, context, self.sample), context


def findings(
    attempts: Iterable[Attempt], run: Run, verifier: Verifier, context: Context
) -> Iterator[tuple[Finding, bool]]:
    """What each attempt finds, and whether it has worked on the problem as given, from no start."""
    for attempt in attempts:
        pipeline, own_context = attempt.begin(verifier, context)
        is_plain = attempt.start is None and not pipeline.is_reduced
        yield run(pipeline, own_context, attempt.start), is_plain
