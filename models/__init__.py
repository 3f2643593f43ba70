"""Example models. Run one with `python -m models.dispatch`, or import it and call `build(size)`.

`size` is roughly the number of variables, and the same size and seed give the same model.
"""
