/* The fast model of corrections. It takes the steps of correction_model.h (a window, a flag for
 * each byte up to the wrong one, differences), with cheaper coders and one more step: before a
 * difference is coded, it is guessed by looking up what followed the same bytes of OLD last time.
 *
 * That is what renumbering needs. Say a WebAssembly function moves from index 0x185 to 0x188, so
 * that thousands of calls change from 10 85 03 to 10 88 03. The first costs its place and a
 * difference of
 * 3. After it the flag of an 85 between 10 and 03 is nearly certain, and the guess for 85 03 is 3,
 * so each further call costs a fraction of a bit and no symbol is decoded.
 *
 * The contexts were found by a search over pairs of programs, WebAssembly, minified JavaScript and
 * JSON. The format now fixes them and every constant here: doc/fast-models.md specifies them. */
#ifndef VD_FORMAT_NATIVE_FAST_CORRECTIONS_H
#define VD_FORMAT_NATIVE_FAST_CORRECTIONS_H

#include "base/cache.h"
#include "codec/blend.h"
#include "codec/regression.h"

/* The difference that followed some bytes last time. */
typedef struct vd_guess {
    uint16_t check;
    uint8_t difference;
    uint8_t confidence; /* 0 if there is none; then how often in a row it came, up to 3 */
} vd_guess;

typedef struct vd_fast_corrections {
    vd_range coder;
    vd_regression regression;
    vd_flag_table near_flags;
    vd_flag_table start_flags;
    vd_flag_table more_flags;
    vd_flag_table guess_flags;
    vd_row_table window_rows;
    vd_row_table difference_rows;
    vd_guess *guesses; /* two parts */
    unsigned guess_bits;
    vd_cache *old_version;
    unsigned window_bits;
    bool block_has_mends;

    /* The mend under way. */
    uint64_t address;
    uint64_t left;
    uint64_t skip;   /* bytes that are known to be right */
    uint32_t window; /* then bytes of which one is wrong */
    bool fresh;      /* no window has been told yet */

    /* What came before, over all mends. */
    uint64_t wrong_bits;  /* a bit for each byte, the latest lowest */
    uint64_t since;       /* right bytes since the last wrong one */
    uint64_t spacings[2]; /* `since` before the last two runs */
    uint32_t run;         /* wrong bytes in a row, up to 4 */
    uint32_t runs[2]; /* the first differences of this run and the one before, the first lowest */
    uint32_t latest;  /* the differences of this run, the latest lowest */
    uint32_t guess_rate; /* how many of the last 64 or so were right, out of 65536 */
    int carry;
} vd_fast_corrections;

/* The tables take `memory`: 2^`bits` bytes of zeros, aligned to a row. */
void vd_fast_corrections_start(vd_fast_corrections *model, uint8_t *memory, unsigned bits);
/* `window_bits` is for the encoder, which codes it before the block's first mend. */
void vd_fast_start_block(vd_fast_corrections *model, unsigned window_bits);
/* Reads nothing, so `address` need not have been checked yet. */
void vd_fast_start_mend(vd_fast_corrections *model, vd_cache *old_version, uint64_t address,
                        uint64_t length);
/* Encodes the whole mend. */
void vd_fast_encode_corrections(vd_fast_corrections *model, const uint8_t *base,
                                const uint8_t *target);
/* A vd_correct_fn whose user is the model. */
vdiff_status vd_fast_decode_corrections(void *user, uint8_t *bytes, size_t size);

#endif
