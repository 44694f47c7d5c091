#include "format/native/reader.h"

#include "format/native/models.h"
#include "format/native/plain.h"

#include <stdlib.h>

typedef struct native_reader {
    vdiff_context *context;
    vd_executor *executor;
    bool listing;
    vd_native_bounds bounds;
    vd_buffer payload;
    vd_shift_map *map;
    vd_block block;
    vd_plain_reader plain;
    vd_recent recent;
    uint64_t position;
    vd_models models;
    uint8_t scratch[VD_LESSON_LEAD + VD_LONGEST_LESSON];
} native_reader;

static void gather(void *user, const uint8_t *bytes, size_t size)
{
    uint8_t **const next = user;
    memcpy(*next, bytes, size);
    *next += size;
}

static vdiff_status start_modelled_insert(native_reader *self)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    const size_t wanted = VD_LESSON_LEAD + vd_lesson_size(&self->models.literals, self->position);
    const size_t present = vd_min_size(self->position, wanted);
    uint8_t *next = self->scratch + wanted - present;
    memset(self->scratch, 0, wanted - present);
    vd_executor_visit_output(self->executor, present, gather, &next);
    vd_cache *const old_version = vd_executor_old_cache(self->executor);
    const uint8_t expected =
        last->from_target
            ? vd_executor_output_byte(self->executor, (size_t)(0 - last->offset))
            : *vd_cache_view(old_version, (int64_t)(self->position + last->offset), 1);
    vd_start_insert(&self->models.literals, self->position, self->scratch, expected);
    return old_version->status;
}

static vdiff_status insert(native_reader *self, uint64_t length)
{
    if (!self->block.modelled[VD_GROUP_LITERALS]) {
        const uint8_t *const bytes = vd_cursor_take(&self->block.plain[VD_STREAM_LITERALS], length);
        if (bytes == NULL)
            return vd_damaged(self->context, "it inserts more bytes than it has");
        return vd_execute_insert(self->executor, bytes, length);
    }
    if (self->listing)
        return vd_execute_insert(self->executor, NULL, length);
    VD_TRY(vd_executor_expect(self->executor, length));
    VD_TRY(start_modelled_insert(self));
    for (size_t size; length > 0; length -= size) {
        size = vd_min_size(length, sizeof self->scratch);
        vd_decode_literals(&self->models.literals, &self->models.coders[VD_GROUP_LITERALS],
                           self->scratch, size);
        VD_TRY(vd_execute_insert(self->executor, self->scratch, size));
    }
    return VDIFF_OK;
}

static vdiff_status copy(native_reader *self, const vd_instruction *instruction)
{
    vd_executor *const executor = self->executor;
    vd_models *const models = &self->models;
    if (instruction->kind == VDIFF_COPY_SOURCE)
        return vd_execute_copy_source(executor, instruction->address, instruction->length);
    if (instruction->kind == VDIFF_COPY_TARGET) {
        if (self->position - instruction->address > UINT64_C(1) << self->bounds.history_bits)
            return vd_damaged(self->context, "it copies from beyond its stated history");
        return vd_execute_copy_target(executor, instruction->address, instruction->length);
    }
    if (!models->in_use[VD_GROUP_CORRECTIONS])
        return vd_execute_mend(executor, instruction->address, instruction->length,
                               vd_plain_correct, &self->plain);
    vd_start_mend(&models->corrections, &models->coders[VD_GROUP_CORRECTIONS],
                  vd_executor_old_cache(executor), instruction->address, instruction->length);
    return vd_execute_mend(executor, instruction->address, instruction->length,
                           vd_decode_corrections, &models->corrections);
}

static vdiff_status run_sequence(native_reader *self)
{
    vd_sequence sequence = {0};
    if (self->block.modelled[VD_GROUP_SEQUENCES])
        vd_code_sequence(&self->models.sequences, &self->models.coders[VD_GROUP_SEQUENCES],
                         self->position, &sequence);
    else
        sequence = vd_plain_take_sequence(&self->plain);
    if ((sequence.head == VD_HEAD_NO_COPY ? sequence.inserted : sequence.length) == 0)
        return vd_damaged(self->context, "an instruction is empty");
    if (sequence.inserted > 0)
        VD_TRY(insert(self, sequence.inserted));
    self->position += sequence.inserted;
    if (sequence.head == VD_HEAD_NO_COPY)
        return VDIFF_OK;
    const vd_instruction instruction = vd_sequence_copy(&self->recent, &sequence, self->position);
    VD_TRY(copy(self, &instruction));
    vd_recent_add(&self->recent, &instruction, self->position);
    self->position += instruction.length;
    return VDIFF_OK;
}

static vdiff_status run_block(native_reader *self)
{
    vd_block *const block = &self->block;
    VD_TRY(vd_block_unpack(self->context, &self->bounds, &self->payload, block,
                           vd_executor_facts(self->executor)));
    /* Without OLD only the sequences can be decoded. */
    bool wanted[VD_GROUPS];
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        wanted[group] = block->modelled[group] && (group == VD_GROUP_SEQUENCES || !self->listing);
        if (wanted[group])
            vd_range_start_decoding(&self->models.coders[group], block->coded[group].bytes,
                                    block->coded[group].left);
    }
    VD_TRY(vd_models_use(&self->models, wanted, self->bounds.model_bits));
    self->plain = (vd_plain_reader){.streams = block->plain};
    if (!block->modelled[VD_GROUP_SEQUENCES] &&
        block->sequence_count != block->plain[VD_STREAM_HEADS].left)
        return vd_damaged(self->context, "a block miscounts its instructions");
    for (uint64_t i = 0; i < block->sequence_count; i++)
        VD_TRY(run_sequence(self));
    bool spent = self->plain.run == 0;
    for (vd_stream stream = 0; stream < (self->listing ? VD_STREAM_GAPS : VD_STREAMS); stream++)
        spent &= vd_cursor_spent(&block->plain[stream]);
    return spent ? VDIFF_OK
                 : vd_damaged(self->context, "a block's streams do not fit its instructions");
}

static vdiff_status load_shift_map(native_reader *self)
{
    vd_shift_free(self->map);
    self->map = NULL;
    if (self->payload.size > 0) {
        VD_TRY(vd_shift_load(self->context, self->payload.bytes, self->payload.size, &self->map));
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
    while (self->position < facts->new_version.size) {
        vd_chunk_kind kind;
        /* A few bytes can restart the models or load a large map, and give next to no output. */
        VD_TRY(vd_progress(self->context, 0));
        VD_TRY(vd_native_read_chunk(patch, &self->bounds, &kind, &self->payload, &check));
        VD_TRY(kind == VD_CHUNK_BLOCK ? run_block(self) : load_shift_map(self));
    }
    return vd_reader_expect_end(patch);
}

vdiff_status vd_native_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    native_reader *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->executor = executor;
    self->listing = vd_executor_is_listing(executor);
    const vdiff_status status = read_patch(self, patch);
    vd_executor_set_shift_map(executor, NULL);
    vd_shift_free(self->map);
    vd_models_free(&self->models);
    vd_region_free(&self->block.unpacked);
    vd_buffer_free(&self->payload);
    free(self);
    return status;
}
