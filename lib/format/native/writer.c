#include "format/native/writer.h"

#include "format/native/block_builder.h"
#include "format/native/chunk_writer.h"
#include "format/native/lookback_chunk.h"
#include "format/native/no_source.h"

#include <stdlib.h>

typedef struct native_writer {
    const vd_writer_params *params;
    vd_native_effort effort;
    vd_chunk_writer chunks;
    vd_block_builder *blocks;
    bool has_map;
    uint64_t lookback_memory;
    vd_buffer payload;
} native_writer;

vdiff_status vd_native_plan(vd_writer_params *params)
{
    const vd_native_bounds bounds = vd_native_effort_for(params).bounds;
    params->limits = (vd_limits){.source_copies = true,
                                 .mends = true,
                                 .shift_map = bounds.shift_maps,
                                 .shortest_copy = 2,
                                 .longest_copy = UINT64_MAX,
                                 .history = UINT64_C(1) << bounds.history_bits};
    return VDIFF_OK;
}

static vdiff_status write_block(void *user, const vd_buffer *payload)
{
    native_writer *const self = user;
    return vd_chunk_writer_add(&self->chunks, VD_CHUNK_BLOCK, payload);
}

vdiff_status vd_native_open(const vd_writer_params *params, void **writer)
{
    native_writer *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    *writer = self;
    self->params = params;
    self->effort = vd_native_effort_for(params);
    params->facts->in_place_spare = params->options->in_place_spare;
    self->chunks = (vd_chunk_writer){
        .patch = params->patch,
        .facts = params->facts,
        .bounds = &self->effort.bounds,
        .features = {.allowed =
                         params->options->compat == VDIFF_RELEASE_1_0 ? 0 : VD_DELTA_FEATURES},
        .most_held = vd_no_source_is_possible(params) ? SIZE_MAX : params->memory / 4};
    return vd_block_builder_open(params, &self->effort, &self->chunks.features, write_block, self,
                                 &self->blocks);
}

bool vd_native_allows(const void *writer, vd_extension extension)
{
    static const unsigned features[] = {[VD_EXTENSION_WIDE_SHIFTS] = VD_FEATURE_WIDE_SHIFTS,
                                        [VD_EXTENSION_HASHES] = VD_FEATURE_HASHES,
                                        [VD_EXTENSION_FAR_COPIES] = VD_FEATURE_FAR_COPIES};
    const native_writer *const self = writer;
    return (self->chunks.features.allowed & features[extension]) != 0;
}

vdiff_status vd_native_write_lookback(void *writer, const vd_lookback *lookback)
{
    native_writer *const self = writer;
    vd_facts *const facts = self->params->facts;
    self->chunks.features.used |= vd_lookback_features(lookback);
    self->lookback_memory = vd_lookback_memory(lookback);
    vd_fact_raise(&facts->temporary_space, vd_lookback_temporary_space(lookback));
    self->payload.size = 0;
    vd_lookback_store(lookback, &self->payload);
    vd_count_stream(facts, "lookback", self->payload.size, self->payload.size);
    return vd_chunk_writer_add(&self->chunks, VD_CHUNK_LOOKBACK, &self->payload);
}

vdiff_status vd_native_write_hash(void *writer, uint64_t address, uint64_t length)
{
    native_writer *const self = writer;
    VD_TRY(vd_block_builder_flush(self->blocks));
    self->payload.size = 0;
    vd_buffer_put_varint(&self->payload, address / VD_DIGEST_SIZE);
    vd_buffer_put_varint(&self->payload, length / VD_DIGEST_SIZE);
    vd_count_stream(self->params->facts, "hashes", length, self->payload.size);
    return vd_chunk_writer_add(&self->chunks, VD_CHUNK_HASH, &self->payload);
}

vdiff_status vd_native_write_shift_map(void *writer, const vd_shift_map *map)
{
    native_writer *const self = writer;
    if (map == NULL && !self->has_map)
        return VDIFF_OK;
    /* Before the flush, which may send the header. */
    if (map != NULL && vd_shift_is_wide(map))
        self->chunks.features.used |= VD_FEATURE_WIDE_SHIFTS;
    VD_TRY(vd_block_builder_flush(self->blocks));
    self->has_map = map != NULL;
    self->payload.size = 0;
    if (map != NULL)
        VD_TRY(vd_shift_store(map, &self->payload));
    vd_count_stream(self->params->facts, "shift map", self->payload.size, self->payload.size);
    return vd_chunk_writer_add(&self->chunks, VD_CHUNK_SHIFT_MAP, &self->payload);
}

vdiff_status vd_native_write(void *writer, const vd_segment *segment)
{
    const native_writer *const self = writer;
    return vd_block_builder_add(self->blocks, segment);
}

/* Writes the patch that ignores OLD in place of the one held back, if it is smaller. */
static vdiff_status try_no_source(native_writer *self, bool *written)
{
    const vd_writer_params *const params = self->params;
    const vd_facts with_old = *params->facts;
    vd_native_bounds bounds;
    vdiff_output header = {.kind = VD_OUTPUT_NOWHERE};
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    uint32_t check;
    VD_TRY(vd_native_write_header(&header, params->facts, &self->effort.bounds, &check));
    VD_TRY(vd_output_bind(&patch, params->context, VDIFF_SUBJECT_PATCH));
    params->facts->stream_count = 0;
    vdiff_status status = vd_no_source_write(params, &patch, &bounds);
    *written = status == VDIFF_OK && patch.size < header.size + self->chunks.held_size;
    if (*written) {
        self->effort.bounds = bounds;
        self->lookback_memory = params->facts->temporary_space = 0;
        status = vd_output_write(params->patch, patch.memory.bytes, patch.memory.size);
    } else {
        *params->facts = with_old;
    }
    vd_buffer_free(&patch.memory);
    return status;
}

vdiff_status vd_native_finish(void *writer)
{
    native_writer *const self = writer;
    vd_facts *const facts = self->params->facts;
    bool written = false;
    VD_TRY(vd_block_builder_flush(self->blocks));
    if (vd_no_source_is_possible(self->params) &&
        vd_block_builder_reused(self->blocks) < facts->new_version.size / 2)
        VD_TRY(try_no_source(self, &written));
    if (!written)
        VD_TRY(vd_chunk_writer_flush(&self->chunks));
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    facts->apply_memory = vd_executor_memory(vd_min64(vd_native_history(&self->effort.bounds),
                                                      facts->new_version.size),
                                             vd_native_reader_memory(&self->effort.bounds)) +
                          self->lookback_memory;
    return VDIFF_OK;
}

void vd_native_close(void *writer)
{
    native_writer *const self = writer;
    vd_block_builder_close(self->blocks);
    vd_chunk_writer_free(&self->chunks);
    vd_buffer_free(&self->payload);
    free(self);
}
