#include "format/native/reader.h"

#include "format/native/block_runner.h"
#include "format/native/lookback_chunk.h"

/* The format fixes this: the work that a shift map counts as. A few bytes can hold a large one. */
#define MAP_WORK (16 * VD_MIB)

typedef struct native_reader {
    vdiff_context *context;
    vd_executor *executor;
    vd_native_bounds bounds;
    vd_buffer payload;
    vd_shift_map *map;
    vd_lookback lookback; /* until the executor takes it */
    vd_block_runner *blocks;
} native_reader;

static vdiff_status load_shift_map(native_reader *self)
{
    vd_shift_free(self->map);
    self->map = NULL;
    if (self->payload.size > 0) {
        VD_TRY(vd_executor_charge(self->executor, MAP_WORK));
        VD_TRY(vd_shift_load(self->context, self->payload.bytes, self->payload.size, &self->map));
        if (vd_shift_is_wide(self->map) && (self->bounds.features & VD_FEATURE_WIDE_SHIFTS) == 0)
            return vd_damaged(self->context, "a shift map uses a feature that is not declared");
        vd_count_stream(vd_executor_facts(self->executor), "shift map", self->payload.size,
                        self->payload.size);
    }
    vd_executor_set_shift_map(self->executor, self->map);
    return VDIFF_OK;
}

static vdiff_status read_lookback(native_reader *self, vd_reader *patch, uint32_t *check)
{
    vd_facts *const facts = vd_executor_facts(self->executor);
    vd_chunk_kind kind;
    VD_TRY(vd_native_read_chunk(patch, &self->bounds, &kind, &self->payload, check));
    if (kind == VD_CHUNK_LOOKBACK)
        VD_TRY(vd_lookback_load(self->context, &self->payload, facts->new_version.size,
                                &self->lookback));
    if (vd_lookback_features(&self->lookback) != (self->bounds.features & VD_LOOKBACK_FEATURES))
        return vd_damaged(self->context, "its lookback does not fit its features");
    vd_count_stream(facts, "lookback", self->payload.size, self->payload.size);
    vd_buffer_free(&self->payload);
    return vd_executor_set_lookback(self->executor, &self->lookback);
}

static vdiff_status run_hash(native_reader *self)
{
    vd_cursor cursor = vd_cursor_over(self->payload.bytes, self->payload.size);
    const uint64_t first = vd_cursor_varint(&cursor);
    const uint64_t count = vd_cursor_varint(&cursor);
    if (!vd_cursor_spent(&cursor) || count == 0 || (first | count) > UINT64_MAX / VD_DIGEST_SIZE)
        return vd_damaged(self->context, "a hash instruction is malformed");
    vd_count_stream(vd_executor_facts(self->executor), "hashes", count * VD_DIGEST_SIZE,
                    self->payload.size);
    return vd_execute_hash(self->executor, first * VD_DIGEST_SIZE, count * VD_DIGEST_SIZE);
}

static vdiff_status run_chunk(native_reader *self, vd_chunk_kind kind)
{
    switch (kind) {
    case VD_CHUNK_BLOCK:
        return vd_block_run(self->blocks, &self->payload);
    case VD_CHUNK_SHIFT_MAP:
        return load_shift_map(self);
    case VD_CHUNK_HASH:
        return run_hash(self);
    case VD_CHUNK_LOOKBACK:
        break;
    }
    return vd_damaged(self->context, "it has a second lookback");
}

static vdiff_status read_patch(native_reader *self, vd_reader *patch)
{
    vd_facts *const facts = vd_executor_facts(self->executor);
    uint32_t check;
    VD_TRY(vd_native_read_header(patch, facts, &self->bounds, &check));
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    VD_TRY(vd_executor_start(self->executor));
    if ((self->bounds.features & VD_LOOKBACK_FEATURES) != 0)
        VD_TRY(read_lookback(self, patch, &check));
    VD_TRY(vd_executor_reserve(self->executor, vd_native_history(&self->bounds),
                               vd_native_reader_memory(&self->bounds)));
    if (!vd_executor_wants_instructions(self->executor))
        return VDIFF_OK;
    self->blocks = vd_block_runner_new(self->context, &self->bounds, self->executor);
    if (self->blocks == NULL)
        return VDIFF_ERROR_MEMORY;
    while (vd_executor_position(self->executor) < facts->new_version.size) {
        vd_chunk_kind kind;
        /* A few bytes can restart the models or load a large map, and give next to no output. */
        VD_TRY(vd_progress(self->context, 0));
        VD_TRY(vd_native_read_chunk(patch, &self->bounds, &kind, &self->payload, &check));
        VD_TRY(run_chunk(self, kind));
    }
    return vd_reader_expect_end(patch);
}

vdiff_status vd_native_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    native_reader self = {.context = context, .executor = executor};
    const vdiff_status status = read_patch(&self, patch);
    vd_executor_set_shift_map(executor, NULL);
    vd_shift_free(self.map);
    vd_lookback_free(&self.lookback);
    vd_block_runner_free(self.blocks);
    vd_buffer_free(&self.payload);
    return status;
}
