# cython: infer_types=True
"""The columns that only one row has supply it in the order of their prices, cost over entry.

If the cheap ones suffice whatever the rest of the row does, the dearer ones stay at their least.
If the cheap ones are always needed, they go to their most. This is also called singleton stuffing.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import qsort
from cython.cimports.pyomo_surrogate.core.presolve.interval import (
    Interval,
    is_remote,
    times,
    within,
)
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import finite_size, noise
from cython.cimports.pyomo_surrogate.core.presolve.rules.fixed_column import fix
from cython.cimports.pyomo_surrogate.core.presolve.rules.merit_order import Offer
from cython.cimports.pyomo_surrogate.core.presolve.tape import (
    PrimalDual,
    Record,
    save_interval,
    saved_intervals,
)
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace) -> None:
    work.make_scratch((work.columns_left + 1) * cython.sizeof(Offer))
    work.visit_rows(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    offers = cython.cast(cython.pointer[Offer], work.scratch)
    offers[0] = Offer(0.0, -1.0, times(work.limits[i], -1.0), END)
    count: cython.int = 1
    doubt = _doubt(work, i, work.limit_size[i])
    rest = Interval(-doubt, doubt)
    e = work.row_head[i]
    while e != END:
        entry = work.entries[e]
        terms = times(work.bounds[entry.column], entry.value)
        is_plain: cython.bint = not (
            work.is_integer[entry.column] or work.is_quadratic[entry.column]
        )
        if work.column_length[entry.column] == 1 and is_plain:
            price = work.cost[entry.column] / entry.value
            offers[count] = Offer(price, entry.value, terms, entry.column)
            count += 1
        else:
            rest.lower += terms.lower - _doubt(work, i, terms.lower)
            rest.upper += terms.upper + _doubt(work, i, terms.upper)
            if rest.lower == -INFINITY and rest.upper == INFINITY:
                return
        e = entry.right
    # One column beside the slack is a case for the other rules.
    if count <= 2:
        return
    qsort(offers, count, cython.sizeof(Offer), _by_price)
    dearest = _last_needed(work, i, offers, count, 1, rest.lower)
    cheapest = _last_needed(work, i, offers + count - 1, count, -1, -rest.upper)
    prices = Interval(-cheapest, dearest)
    if prices.lower <= prices.upper and _fix_outside(work, offers, count, prices):
        work.save_row(work.tape.add(_undo, i, END))
        save_interval(work.tape, prices)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _doubt(work: Workspace, i: cython.int, term: float) -> float:
    """A term's share of the rounding in a sum over row i."""
    return work.row_length[i] * noise(finite_size(term))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _by_price(first: cython.p_const_void, second: cython.p_const_void) -> cython.int:
    one, other = (
        cython.cast(cython.pointer[Offer], first),
        cython.cast(cython.pointer[Offer], second),
    )
    if one.price == other.price:
        return one.column - other.column
    return -1 if one.price < other.price else 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _last_needed(
    work: Workspace,
    i: cython.int,
    offers: cython.pointer[Offer],
    count: cython.int,
    sign: cython.int,
    rest: float,
) -> float:
    """The price of the first offer with which the terms, the row's slack included, surely reach 0.

    Those up to it are at their most, the others at their least. With sign −1 the offers run
    backwards, and all terms and prices are negated.
    """
    # Suffix sums, since taking a huge term out of a total would leave its rounding behind.
    later, total = work.spread, 0.0
    for k in range(count - 1, 0, -1):
        least = times(offers[sign * k].terms, sign).lower
        total += least - _doubt(work, i, least)
        later[k - 1] = total
    price, total = INFINITY, rest
    for k in range(count):
        most = times(offers[sign * k].terms, sign).upper
        total += most - _doubt(work, i, most)
        if price == INFINITY and total + (later[k] if k < count - 1 else 0.0) >= 0:
            price = sign * offers[sign * k].price
    for k in range(count - 1):
        later[k] = 0.0
    return price


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fix_outside(
    work: Workspace, offers: cython.pointer[Offer], count: cython.int, prices: Interval
) -> cython.bint:
    """Fix the columns whose price is outside the range of the row's dual. Were there any?"""
    before = work.columns_left
    for k in range(count):
        offer = offers[k]
        if offer.column != END and not prices.lower <= offer.price <= prices.upper:
            bounds = work.bounds[offer.column]
            falls: cython.bint = (offer.price > prices.upper) == (offer.value > 0)
            goal = bounds.lower if falls else bounds.upper
            if not is_remote(goal, bounds):
                fix(work, offer.column, goal)
    return work.columns_left < before


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _undo(point: PrimalDual, record: cython.pointer[Record]) -> cython.void:
    """Within its range, the dual gives the fixed columns their signs, and widens no gap."""
    dual = point.y[record.row]
    point.add_dual(record, within(dual, point.span(saved_intervals(record)[0])) - dual)
