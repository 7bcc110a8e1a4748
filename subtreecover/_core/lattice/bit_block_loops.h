/* The loops of bit_blocks.h, which includes this file once for each instruction set. */

/* Make `set` the bits of the first `blocks` blocks that are in none of `rows`. */
TARGET static void NAME(keep_outside)(const sc_rows *table, const int32_t *rows, int count, int32_t blocks,
                                      sc_sparse_set *set) {
    sc_block *bits = set->bits;
    int32_t *places = set->places, end = 0, place;
    for (place = 0; place < blocks; place++) {
        const uint64_t *words = table->words + 4 * place;
        BITS kept = LOAD(words);
        int r;
        for (r = 0; r < count; r++) kept = WITHOUT(kept, LOAD(words + rows[r]));
        STORE(bits + end, kept);
        places[end] = place;
        end += ANY(kept);
    }
    set->first = 0;
    set->end = end;
}

TARGET static inline void NAME(drop_common_of)(const uint64_t *start, const int32_t *__restrict rows, int count,
                                               sc_sparse_set *set) {
    sc_block *bits = set->bits;
    int32_t *places = set->places, old_end = set->end, end = set->first, k;
    for (k = end; k < old_end; k++) {
        int32_t place = places[k];
        const uint64_t *words = start + 4 * (int64_t)place;
        BITS common = LOAD(words + rows[0]), kept;
        int r;
        for (r = 1; r < count; r++) common = AND(common, LOAD(words + rows[r]));
        kept = WITHOUT(LOAD(bits + k), common);
        STORE(bits + end, kept);
        places[end] = place;
        end += ANY(kept);
    }
    set->end = end;
}

/* Take from `set` the bits that are in all of `rows`. */
TARGET static void NAME(drop_common)(const sc_rows *table, const int32_t *rows, int count, sc_sparse_set *set) {
    if (count <= 4) { /* filled up with row 0: a fixed count saves more in branches than it costs */
        int32_t four[4];
        int r;
        for (r = 0; r < 4; r++) four[r] = rows[r] & -(int32_t)(r < count);
        NAME(drop_common_of)(table->words, four, 4, set);
    } else {
        NAME(drop_common_of)(table->words, rows, count, set);
    }
}

/* The first block from `first` on with a bit that is in gates[0] and all of `rows`, or in gates[1] and all of `others`;
 * `end` if there is none. found[0] gets the bits of the first kind, and found[1] those of both. `rows` and `others`
 * come from rows_of_sum; if `others` is NULL, it is the same as `rows`. */
TARGET static int32_t NAME(find_common)(const sc_rows *table, const int32_t *rows, const int32_t *others,
                                        const int32_t *gates, int32_t first, int32_t end, sc_block *found) {
#define FOUR(r) AND(AND(LOAD(words + (r)[0]), LOAD(words + (r)[1])), AND(LOAD(words + (r)[2]), LOAD(words + (r)[3])))
    const int64_t columns = table->columns;
    int32_t place;
    for (place = first; place < end; place++) {
        const uint64_t *words = table->words + 4 * (int64_t)place;
        BITS a = LOAD(words + gates[0]), b = LOAD(words + gates[1]);
        int64_t j;
        for (j = 0; j < columns; j += 4) {
            BITS four = FOUR(rows + j);
            a = AND(a, four);
            b = AND(b, others ? FOUR(others + j) : four);
            if (j % 32 == 28 && !ANY(OR(a, b))) break; /* seldom, for it is hard to predict */
        }
        b = OR(a, b);
        if (ANY(b)) {
            STORE(found, a);
            STORE(found + 1, b);
            break;
        }
    }
    return place;
#undef FOUR
}

static inline sc_block_loops NAME(loops)(void) {
    sc_block_loops loops = {NAME(rows_of_sum), NAME(rows_of_excess), NAME(keep_outside), NAME(drop_common),
                            NAME(find_common)};
    return loops;
}

#undef NAME
#undef TARGET
#undef BITS
#undef LOAD
#undef STORE
#undef AND
#undef OR
#undef WITHOUT
#undef ANY
