"""The inner loops of the bitmap index. bit_blocks.h and bit_block_loops.h say what each name stands for."""

from libc.stdint cimport int32_t, uint64_t


cdef extern from "bit_blocks.h" nogil:
    enum:
        GROUP "SC_GROUP"
        GRADE_BITS "SC_GRADE_BITS"

    ctypedef struct Block "sc_block":
        uint64_t words[4]

    ctypedef struct SparseSet "sc_sparse_set":
        Block* bits
        int32_t* places
        int32_t first
        int32_t end

    ctypedef struct Rows "sc_rows":
        uint64_t* words
        int32_t* zero
        int32_t* least
        int32_t* most
        int32_t stride
        int32_t columns

    ctypedef struct BlockLoops "sc_block_loops":
        void (*rows_of_sum)(const Rows*, int, const void*, const void*, int, int32_t*, int32_t*) noexcept nogil
        int (*rows_of_excess)(const Rows*, int, const void*, const void*, int, int32_t*) noexcept nogil
        void (*keep_outside)(const Rows*, const int32_t*, int, int32_t, SparseSet*) noexcept nogil
        void (*drop_common)(const Rows*, const int32_t*, int, SparseSet*) noexcept nogil
        int32_t (*find_common)(
            const Rows*, const int32_t*, const int32_t*, const int32_t*, int32_t, int32_t, Block*
        ) noexcept nogil

    int32_t grade_of_size "sc_grade"(float size) noexcept
    int32_t clamp "sc_clamp"(int32_t value, int32_t least, int32_t most) noexcept
    int take_bit "sc_take_bit"(Block* block) noexcept
    int take_last_bit "sc_take_last_bit"(Block* block) noexcept
    Block block_or "sc_block_or"(Block a, Block b) noexcept
    bint block_any "sc_block_any"(Block a) noexcept
    BlockLoops plain_loops "sc_plain_loops"() noexcept
    BlockLoops fastest_loops "sc_fastest_loops"() noexcept
