"""Loops over rows of bits, 256 bits at a time. bit_block_loops.h says what each does."""

from libc.stdint cimport int32_t, uint64_t


cdef extern from "bit_blocks.h" nogil:
    ctypedef struct Block "sc_block":
        uint64_t words[4]

    ctypedef const Block* Row "sc_row"

    ctypedef struct SparseSet "sc_sparse_set":
        Block* bits
        int32_t* places
        int32_t first
        int32_t end

    ctypedef struct BlockLoops "sc_block_loops":
        void (*keep_outside)(SparseSet* bits, const Row* rows, int count, int32_t blocks) noexcept nogil
        void (*drop_common)(SparseSet* bits, const Row* rows, int count) noexcept nogil
        int32_t (*find_common)(
            const Row* rows, const Row* others, int count, int32_t first, int32_t end, Block* found
        ) noexcept nogil

    Block block_or "sc_block_or"(Block a, Block b) noexcept
    bint block_any "sc_block_any"(Block a) noexcept
    BlockLoops plain_loops "sc_plain_loops"() noexcept
    BlockLoops fastest_loops "sc_fastest_loops"() noexcept
