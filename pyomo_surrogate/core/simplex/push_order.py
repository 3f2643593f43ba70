# cython: infer_types=True
"""The order of the crossover's pushes: one by one, or scattered once they turn out long.

A push reaches along a chain as far as the next link that has left the basis. Going from one end,
each reaches over all the rest. Scattered pushes cut the chain into ever shorter pieces instead,
but they miss the cache.
"""

import cython

# Pushes are long once what they reach beyond so many entries each adds up to this share of all.
SHORT_REACH = cython.declare(cython.double, 50)
LONG_SHARE = cython.declare(cython.double, 0.5)
# No chain among fewer places than this is long enough to gain.
FEW_PLACES = cython.declare(cython.int, 5000)
# No other stride spreads its first visits as evenly.
GOLDEN_SHARE = cython.declare(cython.double, 0.6180339887)


class PushOrder:
    """Visits each of `count` places at least once."""

    def begin(self, count: cython.int) -> None:
        self.count = self.left = count
        self.place, self.stride, self.excess = 0, 1, 0.0

    def current(self) -> int:
        """−1 at the end."""
        return cython.cast(cython.int, self.place) if self.left else -1

    def advance(self) -> None:
        self.left -= 1
        self.place += self.stride
        if self.place >= self.count:
            self.place -= self.count

    def note(self, reach: cython.int) -> None:
        """The push at the current place has moved so many others."""
        self.excess = max(self.excess + reach - SHORT_REACH, 0.0)
        if self.stride == 1 and self.count > FEW_PLACES and self.excess > LONG_SHARE * self.count:
            self.stride = cython.cast(cython.longlong, GOLDEN_SHARE * self.count)
            while _common_divisor(self.stride, self.count) > 1:
                self.stride += 1
            self.left = self.count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _common_divisor(a: cython.longlong, b: cython.longlong) -> cython.longlong:
    while b:
        a, b = b, a % b
    return a
