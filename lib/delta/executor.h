/* The one executor: every format's reader hands it instructions, and it checks all their bounds,
 * the limits and the hashes, and writes NEW. */
#ifndef VD_DELTA_EXECUTOR_H
#define VD_DELTA_EXECUTOR_H

#include "base/cache.h"
#include "base/output.h"
#include "delta/apply.h"
#include "delta/lookback.h"
#include "shift/shift.h"

typedef struct vd_executor vd_executor;

/* ---- For the driver ---- */

/* Without OLD the executor is only listing: it checks the instructions and produces no bytes.
 * The options and `facts` outlast it. */
vdiff_status vd_executor_open(const vd_apply_params *params, vd_facts *facts,
                              vd_executor **executor);
/* Takes the reader's result, completes and checks NEW, frees the executor and gives the verdict. */
vdiff_status vd_executor_close(vd_executor *executor, vdiff_status status);

/* The memory needed to apply a patch that calls vd_executor_reserve() with these. */
uint64_t vd_executor_memory(uint64_t history, uint64_t reader_memory);

/* ---- For a reader ---- */

vd_facts *vd_executor_facts(const vd_executor *executor);
const vd_options *vd_executor_options(const vd_executor *executor);

/* Comes first, once. Before it the reader sets what the patch records in the executor's facts:
 * `verified`, and any size or hash of either version, which the executor then enforces. */
vdiff_status vd_executor_start(vd_executor *executor);

/* States what the coming instructions need: how far back target copies and visits reach, and what
 * the reader is about to allocate. Fails if that is over the memory limit. Must follow the start,
 * and may be called again. */
vdiff_status vd_executor_reserve(vd_executor *executor, uint64_t history, uint64_t reader_memory);
/* Takes over the contents of `lookback`, before the first reservation, and counts what they cost.
 */
vdiff_status vd_executor_set_lookback(vd_executor *executor, vd_lookback *lookback);
/* Counts work that gives no output, in bytes of memory to fill, and fails once there is more of it
 * than the output so far justifies. */
vdiff_status vd_executor_charge(vd_executor *executor, uint64_t bytes);
/* Fails now if `length` more bytes would be over the output limit or the recorded size. */
vdiff_status vd_executor_expect(vd_executor *executor, uint64_t length);

/* If not, the header was all that was wanted: the reader returns after the first reservation. */
bool vd_executor_wants_instructions(const vd_executor *executor);
bool vd_executor_is_listing(const vd_executor *executor);
/* For a decoder that checks OLD by itself, before the start. NULL when listing. */
vdiff_input *vd_executor_old_version(const vd_executor *executor);
/* How many bytes the instructions so far produce. */
uint64_t vd_executor_position(const vd_executor *executor);
/* VDIFF_UNKNOWN when listing a patch that does not record it. */
uint64_t vd_executor_old_size(const vd_executor *executor);

/* A listing shows inserts in a row as one, so they can come in pieces; it never reads `bytes`. */
vdiff_status vd_execute_insert(vd_executor *executor, const uint8_t *bytes, uint64_t length);
vdiff_status vd_execute_run(vd_executor *executor, uint8_t byte, uint64_t length);
/* Past the end of OLD is a wrong OLD if the patch does not record its size, or else damage. */
vdiff_status vd_execute_copy_source(vd_executor *executor, uint64_t address, uint64_t length);
/* Beyond the reserved history it reads the lookback's far ranges. With no lookback it reads the
 * output back, or fails with VDIFF_ERROR_UNSUPPORTED. */
vdiff_status vd_execute_copy_target(vd_executor *executor, uint64_t address, uint64_t length);
/* Copies from the digests of the lookback's hash trees. */
vdiff_status vd_execute_hash(vd_executor *executor, uint64_t address, uint64_t length);

/* Copies from OLD, applies the shift map and has each piece corrected. A listing never calls
 * `correct`. */
vdiff_status vd_execute_mend(vd_executor *executor, uint64_t address, uint64_t length,
                             vd_correct_fn correct, void *user);
/* The same under a tap. `retrace` passes over a piece that is corrected already, and is NULL if the
 * corrections are modelled. */
vdiff_status vd_execute_tapped_mend(vd_executor *executor, uint64_t address, uint64_t length,
                                    vd_correct_fn correct, vd_correct_fn retrace, void *user);
/* If not, `correct` is never called for modelled corrections, so their group can be skipped. */
bool vd_executor_runs_correction_models(const vd_executor *executor);
/* The map for the mends that follow, or NULL. It stays the caller's. */
void vd_executor_set_shift_map(vd_executor *executor, const vd_shift_map *map);

/* Shows `visit` the last `length` bytes of output, in order, in pieces. They must be within the
 * reserved history. Not when listing. */
typedef void (*vd_visit_fn)(void *user, const uint8_t *bytes, size_t size);
void vd_executor_visit_output(vd_executor *executor, uint64_t length, vd_visit_fn visit,
                              void *user);

/* A byte of OLD, or 0 outside it, as context for a model of literals. Not when listing. */
vdiff_status vd_executor_old_context(vd_executor *executor, int64_t address, uint8_t *byte);
/* OLD, for a model of corrections and no other. Not when listing. */
vd_cache *vd_executor_old_cache(vd_executor *executor);
/* The output `distance` bytes back, from 1 up, or 0 beyond the reserved history. Not when listing.
 */
uint8_t vd_executor_output_byte(const vd_executor *executor, size_t distance);

#endif
