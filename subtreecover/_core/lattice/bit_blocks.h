/* The inner loops of the bitmap index (vector_index.pyx): in plain C, and in AVX2 for processors that have it. */
#ifndef SUBTREECOVER_BIT_BLOCKS_H
#define SUBTREECOVER_BIT_BLOCKS_H

#include <stdint.h>
#include <string.h>

#include "portable.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define SC_AVX2 __attribute__((target("avx2,popcnt")))
#endif

/* Columns are handled this many at a time. Vectors may be read that far past their end. */
#define SC_GROUP 8
/* Sizes below 2 to this power have a grade each; above, there are that many grades to an octave. */
#define SC_GRADE_BITS 4

typedef struct { uint64_t words[4]; } sc_block;

/* The blocks of a bit set that are not empty, in order: bits[k] is block number places[k], for first <= k < end. */
typedef struct { sc_block *bits; int32_t *places; int32_t first, end; } sc_sparse_set;

/* Rows of bits. A row is named by the index in `words` of its start: that of column j and grade g, for
 * least[j] <= g <= most[j], is zero[j] + g * stride. Row 0 is all ones. Past the last column, to the end of its group,
 * the three arrays hold 0, and so name that row. */
typedef struct { uint64_t *words; int32_t *zero, *least, *most; int32_t stride, columns; } sc_rows;

typedef struct {
    void (*rows_of_sum)(const sc_rows *table, int lane_bytes, const void *v, const void *u, int sign, int32_t *rows,
                        int32_t *opposite);
    int (*rows_of_excess)(const sc_rows *table, int lane_bytes, const void *y, const void *v, int sign, int32_t *rows);
    void (*keep_outside)(const sc_rows *table, const int32_t *rows, int count, int32_t blocks, sc_sparse_set *set);
    void (*drop_common)(const sc_rows *table, const int32_t *rows, int count, sc_sparse_set *set);
    int32_t (*find_common)(const sc_rows *table, const int32_t *rows, const int32_t *others, const int32_t *gates,
                           int32_t first, int32_t end, sc_block *found);
} sc_block_loops;

/* A small number that never falls as `size` >= 0 rises: the leading bits of a float. It takes no branch. */
static inline int32_t sc_grade(float size) {
    float shifted = size + (1 << SC_GRADE_BITS);
    int32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    return (bits >> (23 - SC_GRADE_BITS)) - ((127 + SC_GRADE_BITS) << SC_GRADE_BITS);
}

static inline int32_t sc_clamp(int32_t value, int32_t least, int32_t most) {
    value = value < least ? least : value;
    return value > most ? most : value;
}

/* Remove the first bit of a block that is not empty, and return its place. */
static inline int sc_take_bit(sc_block *block) {
    uint64_t *w = block->words;
    int word = sc_lowest_bit((w[0] != 0) | (w[1] != 0) << 1 | (w[2] != 0) << 2 | 8), bit = sc_lowest_bit(w[word]);
    w[word] &= w[word] - 1;
    return 64 * word + bit;
}

/* The same for the last bit. */
static inline int sc_take_last_bit(sc_block *block) {
    uint64_t *w = block->words;
    int word = sc_highest_bit(1 | (w[1] != 0) << 1 | (w[2] != 0) << 2 | (w[3] != 0) << 3);
    int bit = sc_highest_bit(w[word]);
    w[word] ^= (uint64_t)1 << bit;
    return 64 * word + bit;
}

#define SC_WORDWISE(name, expression)                     \
    static inline sc_block name(sc_block a, sc_block b) { \
        int i;                                            \
        for (i = 0; i < 4; i++) a.words[i] = expression;  \
        return a;                                         \
    }
SC_WORDWISE(sc_block_and, a.words[i] & b.words[i])
SC_WORDWISE(sc_block_or, a.words[i] | b.words[i])
SC_WORDWISE(sc_block_without, a.words[i] & ~b.words[i])
static inline int sc_block_any(sc_block a) { return (a.words[0] | a.words[1] | a.words[2] | a.words[3]) != 0; }

#include "bit_block_rows.h"

#define NAME(name) sc_plain_##name
#define TARGET
#define BITS sc_block
#define LOAD(place) (*(const sc_block *)(place))
#define STORE(place, a) (*(place) = (a))
#define AND sc_block_and
#define OR sc_block_or
#define WITHOUT sc_block_without
#define ANY sc_block_any
#include "bit_block_loops.h"

#ifdef SC_AVX2
#define NAME(name) sc_avx2_##name
#define TARGET SC_AVX2
#define BITS __m256i
#define LOAD SC_LOAD
#define STORE(place, a) _mm256_storeu_si256((__m256i *)(place), a)
#define AND _mm256_and_si256
#define OR _mm256_or_si256
#define WITHOUT(a, b) _mm256_andnot_si256(b, a)
#define ANY(a) (!_mm256_testz_si256(a, a))
#include "bit_block_loops.h"

static inline sc_block_loops sc_fastest_loops(void) {
    return __builtin_cpu_supports("avx2") ? sc_avx2_loops() : sc_plain_loops();
}
#else
#define sc_fastest_loops sc_plain_loops
#endif

#endif
