"""Solve one saved LP with PDLP, in a process of its own: ortools and highspy clash in one."""

import sys
from time import perf_counter

import numpy as np
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp
from scipy.sparse import csr_matrix


def solve(question: str, answer: str) -> None:
    given = np.load(question)
    lp, entries = pdlp.QuadraticProgram(), (given["value"], given["index"], given["start"])
    lp.constraint_matrix = csr_matrix(entries, tuple(given["shape"])).tocsc()
    lp.objective_vector, lp.objective_offset = given["cost"], float(given["offset"])
    lp.variable_lower_bounds, lp.variable_upper_bounds = given["lower"], given["upper"]
    lp.constraint_lower_bounds, lp.constraint_upper_bounds = given["row_lower"], given["row_upper"]

    parameters = solvers_pb2.PrimalDualHybridGradientParams(num_threads=int(given["threads"]))
    stop = parameters.termination_criteria
    stop.time_sec_limit = float(given["time_limit"])
    # Of PDLP's tests, this one comes nearest to the verifier's.
    stop.optimality_norm = solvers_pb2.OPTIMALITY_NORM_L_INF_COMPONENTWISE
    accuracy = stop.simple_optimality_criteria
    accuracy.eps_optimal_absolute = accuracy.eps_optimal_relative = float(given["tolerance"])

    started = perf_counter()
    result = pdlp.primal_dual_hybrid_gradient(lp, parameters)
    seconds = perf_counter() - started
    reason = solve_log_pb2.TerminationReason.Name(result.solve_log.termination_reason)
    status = reason.removeprefix("TERMINATION_REASON_").lower().replace("_", " ")
    x, y = result.primal_solution, result.dual_solution
    np.savez(answer, seconds=seconds, status=status, x=x, y=y)


if __name__ == "__main__":
    solve(*sys.argv[1:])
