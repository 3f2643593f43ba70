"""Seeded LPs of the kinds that people write, in varied sizes, units and orders."""

import numpy as np

from tests.everyday import fits, habits, mixes, networks, over_time, traces
from tests.fuzz_cases import Case

# Seeds go round this list, so a new family changes the LP of most seeds.
FAMILIES = (
    over_time.stock_chain,
    over_time.reservoirs,
    over_time.cash_flow,
    over_time.expansion,
    over_time.solar_noise,
    over_time.ramping,
    over_time.stable_control,
    over_time.unstable_control,
    over_time.trajectory,
    over_time.clock_schedule,
    fits.timestamp_fit,
    fits.polynomial_fit,
    fits.collinear_fit,
    fits.trend_filter,
    fits.classifier,
    fits.fourier_noise,
    fits.envelopment,
    networks.transport,
    networks.assignment,
    networks.tiny_masses,
    networks.free_cycles,
    networks.power_flow,
    networks.arbitrage,
    networks.big_m,
    networks.markov_decisions,
    mixes.blending,
    mixes.tail_risk,
    mixes.shifts,
    mixes.matrix_game,
    mixes.recourse,
    mixes.cutting_planes,
    mixes.tiny_prices,
    habits.unpaid_penalty,
    habits.paid_penalty,
    habits.forbidden_pairs,
    habits.unrelated_cost,
    habits.stand_in_bounds,
    habits.pinned_objective,
    habits.barely_feasible,
    habits.barely_infeasible,
    habits.exact_capacity,
    habits.cancelled_noise,
    traces.scarce_enzymes,
    traces.trace_impurity,
    traces.far_goal,
    traces.halving_chain,
)


def everyday_family(seed):
    return FAMILIES[seed % len(FAMILIES)].__name__


def everyday_case(seed):
    rng = np.random.default_rng(seed)
    draft = FAMILIES[seed % len(FAMILIES)](rng)
    draft.choose_units(rng)
    lp = draft.lp(rng if rng.random() < 0.6 else None)
    return Case(lp, everyday_family(seed), draft.status, draft.optimum)
