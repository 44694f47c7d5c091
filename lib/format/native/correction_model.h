/* Range-codes the corrections of mends by context mixing. It tells which window of 64 bytes has the
 * next wrong one, then asks of each byte there whether it is wrong, since the bytes around it are a
 * good hint, and then codes the difference. After a wrong byte it asks of the next one at once.
 *
 * For example, a mend of 200 bytes has 10 00 at 130, where NEW has 30 01:
 *
 *     window number 3         2 windows, 128 bytes, are right, and the third has a wrong byte
 *     flags 0 0 1             bytes 128 and 129 are right, and 130 is wrong
 *     difference 0x20
 *     flag 1, difference 1    the run goes on through byte 131
 *     flag 0                  and ends
 *     window number 0         the rest is right
 *
 * Some contexts are the bytes of OLD at the run, so when 10 00 comes again in the same
 * surroundings, as a renumbered index does, its flag and differences cost a fraction of a bit each.
 *
 * The format fixes every context and constant here: doc/models.md specifies them. */
#ifndef VD_FORMAT_NATIVE_CORRECTION_MODEL_H
#define VD_FORMAT_NATIVE_CORRECTION_MODEL_H

#include "base/cache.h"
#include "codec/mixer.h"

#define VD_DIFFERENCES_KEPT 64

/* Starts zeroed, with both mixers opened. */
typedef struct vd_correction_model {
    vd_mixer mixer;
    vd_mixer flag_mixer;
    vd_range *coder;
    vd_cache *old_version;

    /* The mend under way. */
    uint64_t address;
    uint64_t left;
    uint32_t before; /* its last four bytes, the latest highest; at first those of OLD */
    uint64_t skip;   /* bytes that are known to be right */
    uint32_t window; /* then bytes of which one is wrong */
    bool fresh;      /* no window has been told yet */

    /* What came before, over all mends. */
    uint64_t mended;
    uint64_t wrong_bits;   /* a bit for each byte, the latest lowest */
    uint64_t since;        /* right bytes since the last wrong one */
    uint32_t spacings[2];  /* `since` before the last two runs */
    uint32_t run;          /* wrong bytes in a row, up to this one */
    uint32_t run_bytes[3]; /* the differences of this run and the two before, the first lowest */
    uint32_t run_context;
    int carry;
    uint8_t differences[VD_DIFFERENCES_KEPT]; /* by `mended`, where `wrong_bits` is set */

    vd_number_weights window_weights;
    vd_weights flag_weights[6];
    vd_weights difference_weights[4][8];
} vd_correction_model;

/* Reads nothing, so `address` need not have been checked yet. */
void vd_start_mend(vd_correction_model *model, vd_range *coder, vd_cache *old_version,
                   uint64_t address, uint64_t length);
/* Encodes the whole mend. */
void vd_encode_corrections(vd_correction_model *model, const uint8_t *base, const uint8_t *target);
/* A vd_correct_fn whose user is the model. */
vdiff_status vd_decode_corrections(void *user, uint8_t *bytes, size_t size);

#endif
