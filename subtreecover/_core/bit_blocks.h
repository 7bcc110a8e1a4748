/* Loops over rows of bits, 256 bits at a time: once in plain C, and once in AVX2 where the processor has it. */
#ifndef SUBTREECOVER_BIT_BLOCKS_H
#define SUBTREECOVER_BIT_BLOCKS_H

#include <stdint.h>

typedef struct { uint64_t words[4]; } sc_block;
typedef const sc_block *sc_row;

/* The blocks of a bit set that are not empty, in order: bits[k] is block number places[k], for first <= k < end. */
typedef struct { sc_block *bits; int32_t *places; int32_t first, end; } sc_sparse_set;

typedef struct {
    void (*keep_outside)(sc_sparse_set *set, const sc_row *rows, int count, int32_t blocks);
    void (*drop_common)(sc_sparse_set *set, const sc_row *rows, int count);
    int32_t (*find_common)(const sc_row *rows, const sc_row *others, int count, int32_t first, int32_t end,
                           sc_block *found);
} sc_block_loops;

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
static const sc_block sc_full_block = {{UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX}};

#define NAME(name) sc_plain_##name
#define TARGET
#define BITS sc_block
#define LOAD(place) (*(place))
#define STORE(place, a) (*(place) = (a))
#define AND sc_block_and
#define OR sc_block_or
#define WITHOUT sc_block_without
#define ANY sc_block_any
#include "bit_block_loops.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define NAME(name) sc_avx2_##name
#define TARGET __attribute__((target("avx2")))
#define BITS __m256i
#define LOAD(place) _mm256_loadu_si256((const __m256i *)(place))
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
