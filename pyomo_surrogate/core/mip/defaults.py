"""The separators and the heuristics of a solve, in the order in which they run."""

from pyomo_surrogate.core.mip.cuts.separator import Separator
from pyomo_surrogate.core.mip.heuristics import clauses, dives, jumps, rounding
from pyomo_surrogate.core.mip.heuristics.neighbourhoods import pump, related, rens, repair, rins
from pyomo_surrogate.core.mip.separators import (
    cliques,
    cut_sets,
    gomory,
    implied_bounds,
    mixing,
    paths,
    zero_half,
)
from pyomo_surrogate.core.mip.separators.products import multiplied_rows
from pyomo_surrogate.core.mip.separators.sequences import machines, subtours
from pyomo_surrogate.core.mip.settings import Settings

# The cuts of one structure share many columns, and yet each is needed.
ALIKE = 0.8
SEPARATORS = (
    Separator("implied bounds", implied_bounds.separate),
    Separator("mixing", mixing.separate),
    Separator("subtours", subtours.separate, most_cosine=ALIKE),
    Separator("machines", machines.separate, most_cosine=ALIKE),
    Separator("products", multiplied_rows.separate, most_cosine=ALIKE),
    Separator("cut sets", cut_sets.separate),
    Separator("paths", paths.separate),
    Separator("Gomory", gomory.separate),
    # Cliques probe the root's bounds, and zero-half cuts are dear.
    Separator("cliques", cliques.separate, at_nodes=False),
    Separator("zero-half", zero_half.separate, at_nodes=False),
)
HEURISTICS = (
    dives.LeastViolationDive,
    rounding.Rounding,
    jumps.FirstJump,
    rens.Rens,
    clauses.Clauses,
    rins.Rins,
    jumps.LocalJump,
    related.RelatedInUse,
    related.Related,
    pump.Pump,
    repair.Repair,
    dives.TreeDives,
)
DEFAULT_SETTINGS = Settings(SEPARATORS, HEURISTICS)
