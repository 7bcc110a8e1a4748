/* The loops of bit_blocks.h, which includes this file once for each instruction set. */

/* Make `set` the bits of the first `blocks` blocks that are in none of `rows`. */
TARGET static void NAME(keep_outside)(sc_sparse_set *set, const sc_row *rows, int count, int32_t blocks) {
    sc_block *bits = set->bits;
    int32_t *places = set->places, end = 0, place;
    for (place = 0; place < blocks; place++) {
        BITS kept = LOAD(&sc_full_block);
        int r;
        for (r = 0; r < count; r++) kept = WITHOUT(kept, LOAD(rows[r] + place));
        STORE(bits + end, kept);
        places[end] = place;
        end += ANY(kept);
    }
    set->first = 0;
    set->end = end;
}

TARGET static inline void NAME(drop_common_of)(sc_sparse_set *set, const sc_row *rows, int count) {
    sc_block *bits = set->bits;
    int32_t *places = set->places, old_end = set->end, end = set->first, k;
    for (k = end; k < old_end; k++) {
        int32_t place = places[k];
        BITS common = LOAD(rows[0] + place), kept;
        int r;
        for (r = 1; r < count; r++) common = AND(common, LOAD(rows[r] + place));
        kept = WITHOUT(LOAD(bits + k), common);
        STORE(bits + end, kept);
        places[end] = place;
        end += ANY(kept);
    }
    set->end = end;
}

/* Take from `set` the bits that are in all of `rows`, of which there is at least one. */
TARGET static void NAME(drop_common)(sc_sparse_set *set, const sc_row *rows, int count) {
    switch (count) { /* a constant count unrolls the inner loop */
    case 1: NAME(drop_common_of)(set, rows, 1); break;
    case 2: NAME(drop_common_of)(set, rows, 2); break;
    case 3: NAME(drop_common_of)(set, rows, 3); break;
    case 4: NAME(drop_common_of)(set, rows, 4); break;
    default: NAME(drop_common_of)(set, rows, count);
    }
}

/* The first block from `first` on with a bit in all of `rows`, or in all of `others`; `end` if there is none.
 * found[0] and found[1] get those bits. `others` may be NULL. `count` is a multiple of 4. */
TARGET static int32_t NAME(find_common)(const sc_row *rows, const sc_row *others, int count, int32_t first, int32_t end,
                                        sc_block *found) {
#define FOUR(r) \
    AND(AND(LOAD((r)[0] + place), LOAD((r)[1] + place)), AND(LOAD((r)[2] + place), LOAD((r)[3] + place)))
    int32_t place;
    for (place = first; place < end; place++) {
        BITS a = LOAD(&sc_full_block), b = others ? a : WITHOUT(a, a), either;
        int r;
        for (r = 0; r < count; r += 4) {
            a = AND(a, FOUR(rows + r));
            if (others) b = AND(b, FOUR(others + r));
        }
        either = OR(a, b);
        if (ANY(either)) {
            STORE(found, a);
            STORE(found + 1, b);
            break;
        }
    }
    return place;
#undef FOUR
}

static inline sc_block_loops NAME(loops)(void) {
    sc_block_loops loops = {NAME(keep_outside), NAME(drop_common), NAME(find_common)};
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
