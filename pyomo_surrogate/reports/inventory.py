"""Reports and scenario results pickled by release 0.2.0 look for their classes here."""

from pyomo_surrogate.reports.names.inventory import Group, Step

__all__ = ["Group", "Step"]
