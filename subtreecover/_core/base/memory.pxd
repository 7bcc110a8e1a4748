"""Raw pointers into arrays that numpy owns."""

from libc.stdint cimport int64_t


cdef inline int64_t* allocate(list owner, int64_t words) except NULL:
    """A zeroed block of 64-bit words, which lives as long as the list `owner`."""
    import numpy
    cdef int64_t[::1] block = numpy.zeros(max(words, 1), dtype=numpy.int64)
    owner.append(block)
    return &block[0]
