# A half-space that Choose1 or Choose2 has picked.
ctypedef struct Choice:
    Py_ssize_t row
    # −1 for an equation that is violated from below: its normal is reversed (erratum 1).
    double sign
    # The paper's r from Choose1, and its g from Choose2.
    double distance
    # The paper's v: the cosine with the surrogate, `sign` included.
    double cosine
    # Whether it is parallel to the surrogate and contradicts it: the paper's "abort".
    bint opposed
