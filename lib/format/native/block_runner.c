#include "format/native/block_runner.h"

#include "format/native/models.h"
#include "format/native/plain.h"

#include <stdlib.h>

struct vd_block_runner {
    vdiff_context *context;
    vd_executor *executor;
    bool listing;
    const vd_native_bounds *bounds;
    vd_block block;
    vd_plain_reader plain;
    vd_recent recent;
    uint64_t position;
    vd_models models;
    uint8_t scratch[VD_PRIMING_LEAD + VD_LONGEST_PRIMING];
};

static void gather(void *user, const uint8_t *bytes, size_t size)
{
    uint8_t **const next = user;
    memcpy(*next, bytes, size);
    *next += size;
}

static vdiff_status start_modelled_insert(vd_block_runner *self)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    const size_t wanted = VD_PRIMING_LEAD + vd_priming_size(&self->models.literals, self->position);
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

static vdiff_status insert(vd_block_runner *self, uint64_t length)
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

static vdiff_status copy(vd_block_runner *self, const vd_instruction *instruction)
{
    vd_executor *const executor = self->executor;
    vd_models *const models = &self->models;
    if (instruction->kind == VDIFF_COPY_SOURCE)
        return vd_execute_copy_source(executor, instruction->address, instruction->length);
    if (instruction->kind == VDIFF_COPY_TARGET) {
        if (self->position - instruction->address > UINT64_C(1) << self->bounds->history_bits)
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

static vdiff_status run_sequence(vd_block_runner *self)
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

vdiff_status vd_block_run(vd_block_runner *runner, const vd_buffer *payload)
{
    vd_block *const block = &runner->block;
    runner->position = vd_executor_position(runner->executor);
    VD_TRY(vd_block_unpack(runner->context, runner->bounds, payload, block,
                           vd_executor_facts(runner->executor)));
    /* Without OLD only the sequences can be decoded. */
    bool wanted[VD_GROUPS];
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        wanted[group] = block->modelled[group] && (group == VD_GROUP_SEQUENCES || !runner->listing);
        if (wanted[group])
            vd_range_start_decoding(&runner->models.coders[group], block->coded[group].bytes,
                                    block->coded[group].left);
    }
    VD_TRY(vd_models_use(&runner->models, wanted, runner->bounds->model_bits));
    runner->plain = (vd_plain_reader){.streams = block->plain};
    if (!block->modelled[VD_GROUP_SEQUENCES] &&
        block->sequence_count != block->plain[VD_STREAM_HEADS].left)
        return vd_damaged(runner->context, "a block miscounts its instructions");
    for (uint64_t i = 0; i < block->sequence_count; i++)
        VD_TRY(run_sequence(runner));
    bool spent = runner->plain.run == 0;
    for (vd_stream stream = 0; stream < (runner->listing ? VD_STREAM_GAPS : VD_STREAMS); stream++)
        spent &= vd_cursor_spent(&block->plain[stream]);
    return spent ? VDIFF_OK
                 : vd_damaged(runner->context, "a block's streams do not fit its instructions");
}

vd_block_runner *vd_block_runner_new(vdiff_context *context, const vd_native_bounds *bounds,
                                     vd_executor *executor)
{
    vd_block_runner *const runner = calloc(1, sizeof *runner);
    if (runner == NULL)
        return NULL;
    runner->context = context;
    runner->executor = executor;
    runner->listing = vd_executor_is_listing(executor);
    runner->bounds = bounds;
    return runner;
}

void vd_block_runner_free(vd_block_runner *runner)
{
    if (runner == NULL)
        return;
    vd_models_free(&runner->models);
    vd_region_free(&runner->block.unpacked);
    free(runner);
}
