"""Problems with curved rows, or with a curved objective beside integers, as second-order cones."""
