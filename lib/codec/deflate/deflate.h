/* Two ways to take a raw deflate stream (RFC 1951) apart and put it together again, bit for bit.
 * doc/deflate.md specifies both.
 *
 * Predicting: a model of the encoder runs over the plain bytes, and the corrections say where the
 * real stream departs from it. A row of streams shares one string of corrections, so a stream that
 * the model gets right costs a fraction of a bit.
 *
 * Puffing: the stream's tokens and tables are written out in whole bytes, whatever the encoder.
 *
 * Use a handle from one thread. After a failure it can only be freed. Freeing NULL does nothing. */
#ifndef VD_CODEC_DEFLATE_DEFLATE_H
#define VD_CODEC_DEFLATE_DEFLATE_H

#include "base/buffer.h"
#include "base/input.h"

/* Part of a bound random-access input. */
typedef struct vd_deflate_range {
    vdiff_input *input;
    uint64_t offset;
    uint64_t size;
} vd_deflate_range;

/* May be called from other threads, but in order, and only during a call on the handle. */
typedef vdiff_status (*vd_deflate_sink_fn)(void *user, const uint8_t *bytes, size_t size);
/* Reads exactly `size` bytes. Threads are as for a sink. */
typedef vdiff_status (*vd_deflate_source_fn)(void *user, uint8_t *bytes, size_t size);

/* The most memory that a rebuilder takes. It uses no more than VD_DEFLATE_MAX_THREADS, and their
 * number changes no result. An unpuffer takes under 200 KiB. */
#define VD_DEFLATE_MAX_THREADS 4U
#define VD_DEFLATE_MEMORY(threads)                                                                 \
    ((threads) > 1 ? (2 + 3 * (size_t)(threads)) * VD_MIB : 2560 * VD_KIB)

/* ---- Making corrections (vdiff only) ---- */

typedef struct vd_deflate_predictor vd_deflate_predictor;

/* NULL if memory runs out, as for the other handles. */
vd_deflate_predictor *vd_deflate_predictor_new(vdiff_context *context, unsigned threads);
void vd_deflate_predictor_free(vd_deflate_predictor *predictor);
/* Adds the stream `packed`, which inflates to `plain`, and counts the plain bytes as progress.
 * Declines, leaving the row as it was, unless `packed` is exactly one stream that can be rebuilt,
 * with corrections that grow by at most `budget` bytes. */
vdiff_status vd_deflate_predictor_add(vd_deflate_predictor *predictor, vd_deflate_range packed,
                                      vd_deflate_range plain, uint64_t budget, bool *added);
/* The size of the corrections so far, to within a few bytes. */
uint64_t vd_deflate_predictor_size(const vd_deflate_predictor *predictor);
/* Guesses from its start how many bytes a stream would add. Leaves the row as it was. */
vdiff_status vd_deflate_predictor_estimate(vd_deflate_predictor *predictor, vd_deflate_range packed,
                                           vd_deflate_range plain, uint64_t *cost);
/* Ends the row. The corrections, which may be empty, last as long as the predictor. */
vdiff_status vd_deflate_predictor_finish(vd_deflate_predictor *predictor, const uint8_t **bytes,
                                         size_t *size);

/* ---- Rebuilding from plain bytes and corrections ---- */

typedef struct vd_deflate_rebuilder vd_deflate_rebuilder;

/* Reads at most `size` bytes of corrections, in order and some way ahead; it may leave some unread.
 * Bad ones give VDIFF_ERROR_DAMAGED or wrong bytes, perhaps without end: let the sink refuse more
 * than are due. */
vd_deflate_rebuilder *vd_deflate_rebuilder_new(vdiff_context *context, unsigned threads,
                                               vd_deflate_source_fn corrections, void *user,
                                               uint64_t size);
void vd_deflate_rebuilder_free(vd_deflate_rebuilder *rebuilder);
/* For each stream of the row: begin, write exactly `plain_size` bytes in any pieces, and end. */
vdiff_status vd_deflate_rebuilder_begin(vd_deflate_rebuilder *rebuilder, uint64_t plain_size,
                                        vd_deflate_sink_fn sink, void *user);
vdiff_status vd_deflate_rebuilder_write(vd_deflate_rebuilder *rebuilder, const uint8_t *bytes,
                                        size_t size);
vdiff_status vd_deflate_rebuilder_end(vd_deflate_rebuilder *rebuilder);

/* ---- Puffing ---- */

/* Declines, perhaps after writing some bytes, unless `packed` is exactly one stream that can be
 * rebuilt. */
vdiff_status vd_deflate_puff(vd_deflate_range packed, vd_deflate_sink_fn sink, void *user,
                             bool *puffed);

typedef struct vd_deflate_unpuffer vd_deflate_unpuffer;

vd_deflate_unpuffer *vd_deflate_unpuffer_new(vdiff_context *context);
void vd_deflate_unpuffer_free(vd_deflate_unpuffer *unpuffer);
/* For each stream: begin, write its puffed form in any pieces, and end. A bad form gives
 * VDIFF_ERROR_DAMAGED or wrong bytes. */
void vd_deflate_unpuffer_begin(vd_deflate_unpuffer *unpuffer, vd_deflate_sink_fn sink, void *user);
vdiff_status vd_deflate_unpuffer_write(vd_deflate_unpuffer *unpuffer, const uint8_t *bytes,
                                       size_t size);
vdiff_status vd_deflate_unpuffer_end(vd_deflate_unpuffer *unpuffer);

#endif
