#include "delta/executor.h"

#include "delta/old_check.h"
#include "delta/ring.h"

#include <inttypes.h>
#include <stdlib.h>

/* The program, its libraries, stacks and small buffers. */
#define FIXED_MEMORY (4 * VD_MIB)
/* Below this, a thread costs more than it saves. */
#define THREADED_FROM (256 * VD_KIB)
/* Asking the system for its limits takes longer than applying a patch this small and modest. */
#define SMALL_OUTPUT (256 * VD_KIB)
#define MODEST_MEMORY (24 * VD_MIB)
/* No level's reader states more, and a listing uses a fraction of what is stated. */
#define LISTED_ANYWHERE (64 * VD_MIB)
/* The format fixes these: the work that any patch may ask for, and more for each byte it writes. */
#define FREE_WORK (512 * (uint64_t)VD_MIB)
#define WORK_PER_BYTE 1024

struct vd_executor {
    vdiff_context *context;
    const vd_options *options;
    vd_facts *facts;
    vd_apply_goal goal;
    vdiff_input *old_version; /* NULL when listing */
    vdiff_output *new_version;
    vd_identity old_identity; /* as the patch records them */
    vd_identity new_identity;
    uint64_t old_size;
    uint64_t position;
    uint64_t largest_output;
    uint64_t history;
    uint64_t memory_limit; /* 0 until it is needed, if it is the system's */
    const vd_shift_map *map;
    const vd_tap *tap; /* or NULL */
    bool skips_old_check;
    vdiff_status old_verdict;
    vd_cache cache;
    vd_ring ring;
    vd_lookback lookback;
    vd_keeper *keeper; /* NULL with no lookback */
    uint64_t work;

    vdiff_instruction_fn visit;
    void *visit_user;
    uint64_t unlisted_insert;
};

uint64_t vd_executor_memory(uint64_t history, uint64_t reader_memory)
{
    const uint64_t absurd = UINT64_C(1) << 60;
    return FIXED_MEMORY + VD_CACHE_MEMORY + vd_ring_memory(vd_min64(history, absurd)) +
           vd_min64(reader_memory, absurd);
}

vdiff_status vd_executor_open(const vd_apply_params *params, vd_facts *facts,
                              vd_executor **executor)
{
    *executor = malloc(sizeof **executor);
    if (*executor == NULL)
        return VDIFF_ERROR_MEMORY;
    **executor = (vd_executor){
        .context = params->context,
        .options = params->options,
        .facts = facts,
        .goal = params->goal,
        .old_version = params->old_version,
        .new_version = params->new_version,
        .memory_limit = params->options->memory,
        .skips_old_check = params->skips_old_check,
        .tap = params->tap,
        .visit = params->visit,
        .visit_user = params->user,
    };
    return VDIFF_OK;
}

vd_facts *vd_executor_facts(const vd_executor *executor)
{
    return executor->facts;
}

const vd_options *vd_executor_options(const vd_executor *executor)
{
    return executor->options;
}

bool vd_executor_wants_instructions(const vd_executor *executor)
{
    return executor->goal == VD_GOAL_APPLY || executor->goal == VD_GOAL_LIST;
}

bool vd_executor_is_listing(const vd_executor *executor)
{
    return executor->old_version == NULL;
}

vdiff_input *vd_executor_old_version(const vd_executor *executor)
{
    return executor->old_version;
}

uint64_t vd_executor_position(const vd_executor *executor)
{
    return executor->position;
}

uint64_t vd_executor_old_size(const vd_executor *executor)
{
    return executor->old_size;
}

void vd_executor_set_shift_map(vd_executor *executor, const vd_shift_map *map)
{
    executor->map = map;
}

static bool replays(const vd_executor *executor)
{
    return executor->tap != NULL && executor->tap->replays;
}

bool vd_executor_runs_correction_models(const vd_executor *executor)
{
    return !vd_executor_is_listing(executor) && !replays(executor);
}

static vdiff_status check_old(void *user)
{
    vd_executor *const executor = user;
    if (executor->skips_old_check || executor->tap != NULL)
        return VDIFF_OK;
    executor->old_verdict =
        vd_old_check(executor->old_version, &executor->old_identity, &executor->new_identity,
                     executor->options->old_may_be_longer);
    return executor->old_verdict;
}

vdiff_status vd_executor_start(vd_executor *executor)
{
    vdiff_context *const context = executor->context;
    const uint64_t old_size = executor->facts->old_version.size;
    const uint64_t new_size = executor->facts->new_version.size;
    executor->old_identity = executor->facts->old_version;
    executor->new_identity = executor->facts->new_version;
    executor->old_size = old_size;
    executor->largest_output =
        vd_min64(vd_min64(new_size, INT64_MAX), executor->options->max_output);
    if (new_size != VDIFF_UNKNOWN)
        VD_TRY(vd_executor_expect(executor, new_size));
    if (vd_executor_is_listing(executor))
        return VDIFF_OK;
    if (executor->goal == VD_GOAL_CHECK_OLD)
        return check_old(executor);

    if (old_size == VDIFF_UNKNOWN)
        executor->old_size = executor->old_version->size;
    /* A size that is wrong needs no thread to tell, and must stop reads beyond the real end. */
    const bool threaded = context->threads > 1 && new_size >= THREADED_FROM &&
                          executor->old_size <= executor->old_version->size;
    if (new_size != VDIFF_UNKNOWN)
        vd_progress_expect(
            context,
            new_size + (executor->old_identity.hashed && executor->tap == NULL ? old_size : 0));
    VD_TRY(vd_cache_open(&executor->cache, executor->old_version));
    executor->cache.size = vd_min64(executor->old_size, executor->old_version->size);
    return vd_ring_open(&executor->ring, executor->new_version, executor->largest_output, threaded,
                        check_old, executor);
}

static bool fits_memory(vd_executor *executor, uint64_t needed)
{
    if (executor->memory_limit == 0) {
        if (needed <= MODEST_MEMORY && executor->largest_output <= SMALL_OUTPUT)
            return true;
        executor->memory_limit = vd_memory_allowed();
    }
    return needed <= executor->memory_limit;
}

vdiff_status vd_executor_reserve(vd_executor *executor, uint64_t history, uint64_t reader_memory)
{
    vdiff_context *const context = executor->context;
    history = vd_max64(executor->history, vd_min64(history, executor->new_identity.size));
    const uint64_t needed =
        vd_executor_memory(history, reader_memory) + vd_lookback_memory(&executor->lookback);
    vd_fact_raise(&executor->facts->apply_memory, needed);
    /* The system's limits bind only what this call allocates, which without applying is little. */
    uint64_t used = needed;
    if (executor->goal != VD_GOAL_APPLY && executor->options->memory == 0)
        used =
            executor->goal == VD_GOAL_LIST && reader_memory > LISTED_ANYWHERE ? reader_memory : 0;
    if (!fits_memory(executor, used))
        return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                       "applying it needs at least %" PRIu64
                       " bytes of memory and the limit is %" PRIu64
                       "; raise the limit, or make the patch with a lower level or memory budget",
                       needed, executor->memory_limit);
    executor->history = history;
    return executor->ring.output != NULL ? vd_ring_keep_history(&executor->ring, history)
                                         : VDIFF_OK;
}

vdiff_status vd_executor_set_lookback(vd_executor *executor, vd_lookback *lookback)
{
    executor->lookback = *lookback;
    *lookback = (vd_lookback){0};
    vd_fact_raise(&executor->facts->temporary_space,
                  vd_lookback_temporary_space(&executor->lookback));
    executor->keeper = vd_keeper_new(executor->context, &executor->lookback, executor->new_version);
    if (executor->keeper == NULL)
        return VDIFF_ERROR_MEMORY;
    executor->ring.watch = vd_keeper_add;
    executor->ring.watch_user = executor->keeper;
    return VDIFF_OK;
}

vdiff_status vd_executor_charge(vd_executor *executor, uint64_t bytes)
{
    executor->work += bytes;
    if (vd_saturating_sub(executor->work, FREE_WORK) / WORK_PER_BYTE <= executor->position)
        return VDIFF_OK;
    return vd_fail(executor->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "it asks for far more work than its output justifies, as no patch made by vdiff "
                   "does; get one from a source that you trust");
}

vdiff_status vd_executor_expect(vd_executor *executor, uint64_t length)
{
    if (length <= executor->largest_output - executor->position)
        return VDIFF_OK;
    if (executor->new_identity.size != VDIFF_UNKNOWN &&
        length > executor->new_identity.size - executor->position)
        return vd_damaged(executor->context, "it writes more than its stated size");
    return vd_fail(executor->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "it would write more than the limit of %" PRIu64
                   " bytes; raise the limit if you trust the patch",
                   executor->largest_output);
}

static vdiff_status show(vd_executor *executor, vdiff_instruction kind, uint64_t address,
                         uint64_t length)
{
    if (length == 0 || executor->visit(executor->visit_user, kind, address, length) == 0)
        return VDIFF_OK;
    return VDIFF_ERROR_CANCELLED;
}

static vdiff_status show_insert(vd_executor *executor)
{
    const uint64_t length = executor->unlisted_insert;
    executor->unlisted_insert = 0;
    return show(executor, VDIFF_INSERT, 0, length);
}

/* Counts an instruction whose address is sound. A listing leaves no `length` to execute. */
static inline vdiff_status admit(vd_executor *executor, vdiff_instruction kind, uint64_t address,
                                 uint64_t *length)
{
    if (*length > executor->largest_output - executor->position)
        return vd_executor_expect(executor, *length);
    executor->position += *length;
    if (!vd_executor_is_listing(executor))
        return VDIFF_OK;
    const uint64_t listed = *length;
    *length = 0;
    if (executor->visit == NULL || listed == 0)
        return VDIFF_OK;
    if (kind == VDIFF_INSERT) {
        executor->unlisted_insert += listed;
        return VDIFF_OK;
    }
    VD_TRY(show_insert(executor));
    return show(executor, kind, address, listed);
}

static vdiff_status check_source_range(vd_executor *executor, uint64_t address, uint64_t length)
{
    if (address <= executor->old_size && length <= executor->old_size - address)
        return VDIFF_OK;
    if (executor->old_identity.size != VDIFF_UNKNOWN || vd_executor_is_listing(executor))
        return vd_damaged(executor->context, "it copies from outside the old version");
    return vd_fail(executor->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "too short for this patch; use the version that the patch was made from");
}

vdiff_status vd_execute_insert(vd_executor *executor, const uint8_t *bytes, uint64_t length)
{
    VD_TRY(admit(executor, VDIFF_INSERT, 0, &length));
    for (size_t size; length > 0; length -= size, bytes += size) {
        VD_TRY(vd_ring_make_room(&executor->ring, length, &size));
        memcpy(executor->ring.head, bytes, size);
        vd_ring_advance(&executor->ring, size);
    }
    return VDIFF_OK;
}

vdiff_status vd_execute_run(vd_executor *executor, uint8_t byte, uint64_t length)
{
    VD_TRY(admit(executor, VDIFF_RUN, 0, &length));
    for (size_t size; length > 0; length -= size) {
        VD_TRY(vd_ring_make_room(&executor->ring, length, &size));
        memset(executor->ring.head, byte, size);
        vd_ring_advance(&executor->ring, size);
    }
    return VDIFF_OK;
}

/* Whether the next piece of NEW exists already. If so, lowers `size` to as much as does. */
static bool is_kept(const vd_executor *executor, size_t *size)
{
    if (executor->tap == NULL || executor->ring.position >= executor->tap->kept)
        return false;
    *size = vd_min_size(executor->tap->kept - executor->ring.position, *size);
    return true;
}

static vdiff_status read_kept(vd_executor *executor, size_t size)
{
    return executor->tap->read_kept(executor->tap->user, executor->ring.position,
                                    executor->ring.head, size);
}

vdiff_status vd_execute_copy_source(vd_executor *executor, uint64_t address, uint64_t length)
{
    VD_TRY(check_source_range(executor, address, length));
    VD_TRY(admit(executor, VDIFF_COPY_SOURCE, address, &length));
    for (size_t size; length > 0; length -= size, address += size) {
        VD_TRY(vd_ring_make_room(&executor->ring, length, &size));
        if (is_kept(executor, &size))
            VD_TRY(read_kept(executor, size));
        else
            vd_cache_read(&executor->cache, address, executor->ring.head, size);
        VD_TRY(executor->cache.status);
        vd_ring_advance(&executor->ring, size);
    }
    return VDIFF_OK;
}

/* Copies forwards, so that a source that overlaps `to` from below repeats. */
static void copy_repeating(uint8_t *to, const uint8_t *from, size_t size)
{
    if (from > to) {
        memmove(to, from, size);
        return;
    }
    for (size_t piece; size > 0; size -= piece, to += piece) {
        piece = vd_min_size(size, (size_t)(to - from));
        memcpy(to, from, piece);
    }
}

/* Reads a piece that has left the ring back from the output, lowering `size` to what is there. */
static vdiff_status read_back(vd_executor *executor, uint64_t distance, size_t *size)
{
    vd_ring *const ring = &executor->ring;
    if (!executor->new_version->readable)
        return vd_fail(executor->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                       "it copies from far back in its own output, which cannot be read back here; "
                       "write the output to a regular file");
    *size = vd_min_size(distance, *size);
    VD_TRY(vd_ring_flush(ring));
    return vd_output_read_at(executor->new_version, ring->position - distance, ring->head, *size);
}

/* The same from a far range. The writing thread is at rest while the keeper fetches. */
static vdiff_status read_far(vd_executor *executor, uint64_t distance, size_t *size)
{
    vd_ring *const ring = &executor->ring;
    const uint64_t address = ring->position - distance;
    if (vd_keeper_view(executor->keeper, address, size) == NULL) {
        VD_TRY(vd_ring_flush(ring));
        VD_TRY(vd_keeper_fetch(executor->keeper, address));
    }
    const uint8_t *const bytes = vd_keeper_view(executor->keeper, address, size);
    memcpy(ring->head, bytes, *size);
    return VDIFF_OK;
}

vdiff_status vd_execute_hash(vd_executor *executor, uint64_t address, uint64_t length)
{
    vd_ring *const ring = &executor->ring;
    if (executor->keeper == NULL ||
        !vd_keeper_has_digests(executor->keeper, executor->position, address, length))
        return vd_damaged(executor->context, "it copies digests that do not exist yet");
    VD_TRY(admit(executor, VDIFF_HASH, address, &length));
    for (size_t size; length > 0; length -= size, address += size) {
        VD_TRY(vd_ring_make_room(ring, length, &size));
        VD_TRY(vd_ring_flush(ring));
        VD_TRY(vd_keeper_read_digests(executor->keeper, address, ring->head, size));
        vd_ring_advance(ring, size);
    }
    return VDIFF_OK;
}

vdiff_status vd_execute_copy_target(vd_executor *executor, uint64_t address, uint64_t length)
{
    vd_ring *const ring = &executor->ring;
    if (address >= executor->position)
        return vd_damaged(executor->context, "it copies output that does not exist yet");
    const uint64_t distance = executor->position - address;
    if (distance > executor->history && executor->keeper != NULL &&
        !vd_keeper_has_range(executor->keeper, address, length))
        return vd_damaged(executor->context, "it copies from outside its far ranges");
    VD_TRY(admit(executor, VDIFF_COPY_TARGET, address, &length));
    for (size_t size; length > 0; length -= size) {
        VD_TRY(vd_ring_make_room(ring, length, &size));
        if (distance <= vd_ring_reach(ring)) {
            const uint8_t *const from = vd_ring_back(ring, (size_t)distance, &size);
            copy_repeating(ring->head, from, size);
        } else {
            VD_TRY((executor->keeper != NULL ? read_far : read_back)(executor, distance, &size));
        }
        vd_ring_advance(ring, size);
    }
    return VDIFF_OK;
}

static vdiff_status correct_piece(vd_executor *executor, size_t size, vd_correct_fn correct,
                                  bool is_modelled, void *user)
{
    const vd_tap *const tap = executor->tap;
    vd_ring *const ring = &executor->ring;
    return tap != NULL && is_modelled
               ? tap->correct(tap->user, ring->position, correct, user, ring->head, size)
               : correct(user, ring->head, size);
}

vdiff_status vd_execute_tapped_mend(vd_executor *executor, uint64_t address, uint64_t length,
                                    vd_correct_fn correct, vd_correct_fn retrace, void *user)
{
    VD_TRY(check_source_range(executor, address, length));
    VD_TRY(admit(executor, VDIFF_MEND, address, &length));
    for (size_t size; length > 0; length -= size, address += size) {
        VD_TRY(vd_ring_make_room(&executor->ring, length, &size));
        if (!is_kept(executor, &size)) {
            vd_shift_read(executor->map, &executor->cache, address, executor->ring.position, size,
                          executor->ring.head);
            VD_TRY(executor->cache.status);
            VD_TRY(correct_piece(executor, size, correct, retrace == NULL, user));
        } else if (retrace != NULL) {
            VD_TRY(read_kept(executor, size));
            VD_TRY(retrace(user, executor->ring.head, size));
        } else {
            /* This only moves the tap on. */
            VD_TRY(correct_piece(executor, size, correct, true, user));
            VD_TRY(read_kept(executor, size));
        }
        vd_ring_advance(&executor->ring, size);
    }
    return VDIFF_OK;
}

vdiff_status vd_execute_mend(vd_executor *executor, uint64_t address, uint64_t length,
                             vd_correct_fn correct, void *user)
{
    return vd_execute_tapped_mend(executor, address, length, correct, NULL, user);
}

void vd_executor_visit_output(vd_executor *executor, uint64_t length, vd_visit_fn visit, void *user)
{
    for (size_t left = (size_t)length; left > 0;) {
        size_t size = left;
        const uint8_t *const bytes = vd_ring_back(&executor->ring, left, &size);
        visit(user, bytes, size);
        left -= size;
    }
}

uint8_t vd_executor_output_byte(const vd_executor *executor, size_t distance)
{
    size_t size = 1;
    return distance <= executor->history ? *vd_ring_back(&executor->ring, distance, &size) : 0;
}

vdiff_status vd_executor_old_context(vd_executor *executor, int64_t address, uint8_t *byte)
{
    *byte = replays(executor) ? 0 : *vd_cache_view(&executor->cache, address, 1);
    VD_TRY(executor->cache.status);
    return executor->tap != NULL ? executor->tap->context(executor->tap->user, byte, 1) : VDIFF_OK;
}

vd_cache *vd_executor_old_cache(vd_executor *executor)
{
    return &executor->cache;
}

static vdiff_status complete(vd_executor *executor)
{
    vdiff_context *const context = executor->context;
    const vd_identity *const recorded = &executor->new_identity;
    vd_identity *const actual = &executor->facts->new_version;
    if (recorded->size != VDIFF_UNKNOWN && recorded->size != executor->position)
        return vd_cut_short(context);
    actual->size = executor->position;
    if (vd_executor_is_listing(executor))
        return show_insert(executor);

    VD_TRY(vd_ring_flush(&executor->ring));
    vd_hasher_digest(executor->ring.hasher, actual->hash);
    actual->hashed = true;
    if (recorded->hashed &&
        !vd_check_passes(memcmp(recorded->hash, actual->hash, VDIFF_HASH_SIZE) == 0))
        return vd_damaged(context, "the result is not the file that it describes");
    return vd_output_finish(executor->new_version);
}

vdiff_status vd_executor_close(vd_executor *executor, vdiff_status status)
{
    if (status == VDIFF_OK && vd_executor_wants_instructions(executor))
        status = complete(executor);
    vd_ring_close(&executor->ring);
    if (executor->old_verdict == VDIFF_ERROR_WRONG_OLD ||
        executor->old_verdict == VDIFF_ERROR_ALREADY_NEW) {
        status = executor->old_verdict;
        vd_old_report(executor->old_version, &executor->old_identity,
                      executor->options->old_may_be_longer, status);
    }
    vd_keeper_free(executor->keeper);
    vd_lookback_free(&executor->lookback);
    vd_cache_close(&executor->cache);
    free(executor);
    return status;
}
