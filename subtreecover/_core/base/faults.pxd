from libc.stdint cimport int64_t


cdef enum Fault:
    NO_FAULT
    TABLE
    STEP
    TIME


cdef Fault armed
cdef int64_t work_between_polls

cdef bint strikes() noexcept nogil


cdef inline bint table_fails() noexcept nogil:
    """Ask this wherever room is taken from a kernel's own block, and go on as if the block were full."""
    return armed == TABLE and strikes()
