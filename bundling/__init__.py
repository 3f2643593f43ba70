"""Join the kernels of a folder into one Cython module, for setup.py.

Most of a small module's C is Cython's own, and the same in each. `sources` reads the package,
`grouping` chooses the bundles, `renaming` keeps each kernel's names apart, and `writing` writes
what Cython compiles. At run time, pyomo_surrogate/bundled.py hands each kernel its names back.
"""
