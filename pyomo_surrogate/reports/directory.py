"""Reports and scenario results pickled by release 0.2.0 look for their classes here."""

from pyomo_surrogate.reports.names.directory import Directory

__all__ = ["Directory"]
