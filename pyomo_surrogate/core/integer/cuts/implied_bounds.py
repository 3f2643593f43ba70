# cython: infer_types=True
"""A bound that one value of a binary implies, drawn as a line to the bound that always holds."""

import cython
from cython.cimports.pyomo_surrogate.core.integer.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.integer.cuts.vertex import Vertex
from cython.cimports.pyomo_surrogate.core.integer.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.integer.node.implications import Implications


def separate(vertex: Vertex, implications: Implications, pool: Pool) -> None:
    for cause in range(2 * vertex.columns):
        if not (implications.is_known[cause] and implications.is_binary(cause >> 1)):
            continue
        level = vertex.slack(cause)
        if not 1e-6 < level < 1 - 1e-6:
            continue
        for k in range(implications.implied.start[cause], implications.implied.end[cause]):
            side = implications.implied.index[k]
            rise = implications.implied.value[k] - vertex.bound[side]
            if (
                rise < 1e9
                and rise * level > vertex.slack(side) + 1e-5
                and not implications.is_binary(side >> 1)
            ):
                pool.draft.add(cause >> 1, rise * sign_of(cause))
                pool.draft.add(side >> 1, -sign_of(side))
                pool.add_draft(rise * vertex.bound[cause] - vertex.bound[side], vertex.value)
        vertex.work += 5.0 * (implications.implied.end[cause] - implications.implied.start[cause])


def probe_fractional(
    implications: Implications, fractional: cython.int[::1], most_work: float
) -> bool:
    """Learn what the fractional binaries imply. Return False if the root turns out to be empty."""
    most_work += implications.domain.meter.work
    for k in range(fractional.shape[0]):
        if implications.domain.meter.work > most_work:
            break
        if not implications.probe(fractional[k]):
            return False
    return True
