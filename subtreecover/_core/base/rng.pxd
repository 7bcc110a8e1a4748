"""Seeded random numbers (SplitMix64) that are the same on every platform. The state is one word."""

from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """A bijection that spreads every input bit over the output; it serves as a hash too."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return scramble(state[0])


cdef inline int64_t random_below(uint64_t* state, int64_t count) noexcept nogil:
    """A number in [0, count), for a count below 2^32."""
    return <int64_t>(((random_bits(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double random_unit(uint64_t* state) noexcept nogil:
    """A number in (0, 1]."""
    return <double>((random_bits(state) >> 11) + 1) / 9007199254740992.0
