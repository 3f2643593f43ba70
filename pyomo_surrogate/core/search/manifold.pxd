# The arrays of a SparseMatrix.
ctypedef struct Rows:
    int* start
    int* index
    double* value
