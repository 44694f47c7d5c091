#include "format/native/reader.h"

#include "format/native/block_runner.h"

typedef struct native_reader {
    vdiff_context *context;
    vd_executor *executor;
    vd_native_bounds bounds;
    vd_buffer payload;
    vd_shift_map *map;
    vd_block_runner *blocks;
} native_reader;

static vdiff_status load_shift_map(native_reader *self)
{
    vd_shift_free(self->map);
    self->map = NULL;
    if (self->payload.size > 0) {
        VD_TRY(vd_shift_load(self->context, self->payload.bytes, self->payload.size, &self->map));
        if (vd_shift_is_wide(self->map) && (self->bounds.features & VD_FEATURE_WIDE_SHIFTS) == 0)
            return vd_damaged(self->context, "a shift map uses a feature that is not declared");
        vd_count_stream(vd_executor_facts(self->executor), "shift map", self->payload.size,
                        self->payload.size);
    }
    vd_executor_set_shift_map(self->executor, self->map);
    return VDIFF_OK;
}

static vdiff_status read_patch(native_reader *self, vd_reader *patch)
{
    vd_facts *const facts = vd_executor_facts(self->executor);
    uint32_t check;
    VD_TRY(vd_native_read_header(patch, facts, &self->bounds, &check));
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    VD_TRY(vd_executor_start(self->executor));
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
        VD_TRY(kind == VD_CHUNK_BLOCK ? vd_block_run(self->blocks, &self->payload)
                                      : load_shift_map(self));
    }
    return vd_reader_expect_end(patch);
}

vdiff_status vd_native_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    native_reader self = {.context = context, .executor = executor};
    const vdiff_status status = read_patch(&self, patch);
    vd_executor_set_shift_map(executor, NULL);
    vd_shift_free(self.map);
    vd_block_runner_free(self.blocks);
    vd_buffer_free(&self.payload);
    return status;
}
