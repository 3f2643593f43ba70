"""Tables, explanations and sensitivity, in the names of the model."""

from pyomo_surrogate.reports.earlier_formats import install_stand_ins

install_stand_ins()
