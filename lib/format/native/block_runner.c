#include "format/native/block_runner.h"

#include "format/native/models.h"
#include "format/native/plain.h"

#include <stdlib.h>

/* However small its tables, a model is primed again when it starts. */
#define LEAST_CHARGED_BITS 20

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

/* The byte that the last copy would have gone on with; 0 if that is beyond the history. */
static vdiff_status find_expected(vd_block_runner *self, uint8_t *expected)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    if (!last->from_target)
        return vd_executor_old_context(self->executor, (int64_t)(self->position + last->offset),
                                       expected);
    const uint64_t distance = 0 - last->offset;
    *expected = distance > UINT64_C(1) << self->bounds->history_bits
                    ? 0
                    : vd_executor_output_byte(self->executor, (size_t)distance);
    return VDIFF_OK;
}

static vdiff_status start_modelled_insert(vd_block_runner *self, bool fast)
{
    vd_models *const models = &self->models;
    const size_t wanted =
        fast ? VD_LITERAL_CONTEXT
             : VD_PRIMING_LEAD + vd_priming_size(&models->mixing->literals, self->position);
    const size_t present = vd_min_size(self->position, wanted);
    uint8_t *next = self->scratch + wanted - present;
    uint8_t expected;
    memset(self->scratch, 0, wanted - present);
    vd_executor_visit_output(self->executor, present, gather, &next);
    VD_TRY(find_expected(self, &expected));
    if (fast)
        vd_fast_start_insert(&models->literals, self->scratch, expected);
    else
        vd_start_insert(&models->mixing->literals, self->position, self->scratch, expected);
    return VDIFF_OK;
}

static vdiff_status insert(vd_block_runner *self, uint64_t length)
{
    vd_models *const models = &self->models;
    const vd_form form = self->block.forms[VD_GROUP_LITERALS];
    if (form == VD_FORM_PLAIN) {
        const uint8_t *const bytes = vd_cursor_take(&self->block.plain[VD_STREAM_LITERALS], length);
        if (bytes == NULL)
            return vd_damaged(self->context, "it inserts more bytes than it has");
        return vd_execute_insert(self->executor, bytes, length);
    }
    if (self->listing)
        return vd_execute_insert(self->executor, NULL, length);
    VD_TRY(vd_executor_expect(self->executor, length));
    VD_TRY(start_modelled_insert(self, form == VD_FORM_FAST));
    for (size_t size; length > 0; length -= size) {
        size = vd_min_size(length, sizeof self->scratch);
        if (form == VD_FORM_FAST)
            vd_fast_decode_literals(&models->literals, self->scratch, size);
        else
            vd_decode_literals(&models->mixing->literals,
                               &models->mixing->coders[VD_GROUP_LITERALS], self->scratch, size);
        VD_TRY(vd_execute_insert(self->executor, self->scratch, size));
    }
    return VDIFF_OK;
}

static vdiff_status mend(vd_block_runner *self, uint64_t address, uint64_t length)
{
    vd_executor *const executor = self->executor;
    vd_models *const models = &self->models;
    if (self->block.forms[VD_GROUP_CORRECTIONS] == VD_FORM_PLAIN)
        return vd_execute_tapped_mend(executor, address, length, vd_plain_correct, vd_plain_retrace,
                                      &self->plain);
    /* The group is skipped, so the executor has no use for a decoder. */
    if (models->in_use[VD_GROUP_CORRECTIONS] == 0)
        return vd_execute_mend(executor, address, length, NULL, NULL);
    vd_cache *const old_version = vd_executor_old_cache(executor);
    if (self->block.forms[VD_GROUP_CORRECTIONS] == VD_FORM_FAST) {
        vd_fast_start_mend(&models->corrections, old_version, address, length);
        return vd_execute_mend(executor, address, length, vd_fast_decode_corrections,
                               &models->corrections);
    }
    vd_start_mend(&models->mixing->corrections, &models->mixing->coders[VD_GROUP_CORRECTIONS],
                  old_version, address, length);
    return vd_execute_mend(executor, address, length, vd_decode_corrections,
                           &models->mixing->corrections);
}

static vdiff_status copy(vd_block_runner *self, const vd_instruction *instruction)
{
    if (instruction->kind == VDIFF_MEND)
        return mend(self, instruction->address, instruction->length);
    if (instruction->kind == VDIFF_COPY_SOURCE)
        return vd_execute_copy_source(self->executor, instruction->address, instruction->length);
    if (self->position - instruction->address > UINT64_C(1) << self->bounds->history_bits &&
        !(self->bounds->features & VD_FEATURE_FAR_COPIES))
        return vd_damaged(self->context, "it copies from beyond its stated history");
    return vd_execute_copy_target(self->executor, instruction->address, instruction->length);
}

static vdiff_status run_sequence(vd_block_runner *self)
{
    vd_sequence sequence = {0};
    vd_models *const models = &self->models;
    if (self->block.forms[VD_GROUP_SEQUENCES] == VD_FORM_FAST)
        vd_fast_code_sequence(&models->sequences, &sequence);
    else if (self->block.forms[VD_GROUP_SEQUENCES] == VD_FORM_MIXED)
        vd_code_sequence(&models->mixing->sequences, &models->mixing->coders[VD_GROUP_SEQUENCES],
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

static vdiff_status start_models(vd_block_runner *self)
{
    const vd_block *const block = &self->block;
    vd_models *const models = &self->models;
    /* Without OLD only the sequences can be decoded. */
    const bool decoded[VD_GROUPS] = {
        true, !self->listing, !self->listing && vd_executor_runs_correction_models(self->executor)};
    unsigned wanted[VD_GROUPS];
    unsigned starting = 0;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        wanted[group] = decoded[group] && block->forms[group] != VD_FORM_PLAIN
                            ? VD_FORM_BIT(block->forms[group])
                            : 0;
        starting |= wanted[group] & ~models->in_use[group];
    }
    /* A few bytes of patch can restart the models, and give next to no output. */
    if (starting != 0)
        VD_TRY(vd_executor_charge(
            self->executor, UINT64_C(1) << vd_max32(self->bounds->model_bits, LEAST_CHARGED_BITS)));
    VD_TRY(vd_models_use(self->context, models, wanted, self->bounds->model_bits));
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        if (wanted[group] != 0)
            vd_range_start_decoding(vd_models_coder(models, group, block->forms[group]),
                                    block->coded[group].bytes, block->coded[group].left);
    }
    if (vd_models_have(models, VD_GROUP_CORRECTIONS, VD_FORM_FAST))
        vd_fast_start_block(&models->corrections, 0);
    return VDIFF_OK;
}

vdiff_status vd_block_run(vd_block_runner *runner, const vd_buffer *payload)
{
    vd_block *const block = &runner->block;
    runner->position = vd_executor_position(runner->executor);
    VD_TRY(vd_block_unpack(runner->context, runner->bounds, payload, block,
                           vd_executor_facts(runner->executor)));
    VD_TRY(vd_executor_charge(runner->executor, block->plain_size));
    VD_TRY(start_models(runner));
    runner->plain = (vd_plain_reader){.streams = block->plain};
    if (block->forms[VD_GROUP_SEQUENCES] == VD_FORM_PLAIN &&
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
