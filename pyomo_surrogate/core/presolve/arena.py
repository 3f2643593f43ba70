# cython: infer_types=True
"""Memory for many arrays at the price of one: a small LP would spend its time in making them."""

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.pyomo_surrogate.core.native import Flags

# Each array starts on a multiple of this, which suits every type.
ALIGNMENT = cython.declare(cython.size_t, 16)


class Arena:
    """Hands out pieces of blocks, which live as long as it does. An unused part costs nothing.

    The blocks are NumPy's, because it asks for huge pages.
    """

    def __init__(self, block_bytes: int) -> None:
        self.blocks: list[np.ndarray] = []
        self.left, self.block_bytes = 0, block_bytes

    def take(self, size: cython.size_t) -> cython.p_void:
        size = (size // ALIGNMENT + 1) * ALIGNMENT
        if size > self.left:
            self.blocks.append(np.empty(max(size, self.block_bytes), np.uint8))
            block: Flags = self.blocks[len(self.blocks) - 1]
            self.cursor = cython.cast(cython.p_char, cython.address(block[0]))
            self.left = block.shape[0]
        self.cursor += size
        self.left -= size
        return self.cursor - size

    def take_zeros(self, size: cython.size_t) -> cython.p_void:
        return memset(self.take(size), 0, size)
