"""Surrogate-I, II, III and R, as in Oko (2005). docs/method.md maps its sections to these files."""

from pyomo_surrogate.core.methods.paper.method import paper

__all__ = ["paper"]
