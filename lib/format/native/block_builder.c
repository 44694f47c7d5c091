#include "format/native/block_builder.h"

#include "codec/noise.h"
#include "format/native/models.h"
#include "format/native/plain.h"

#include <stdlib.h>

/* A block with less room than this is full: it might not hold a sequence and one correction. */
#define LEAST_ROOM (4 * (size_t)VD_PLAIN_ITEM_SIZE)
/* A group that stays plain is not modelled in the next block, then the next two, and so on up to
 * this many, unless the level is thorough. */
#define LONGEST_REST 8
#define LEAST_WORTH_A_BLOCK (4 * VD_KIB)
/* Less of a group than this says nothing about the next block. */
#define TELLING_SIZE (64 * VD_KIB)

struct vd_block_builder {
    const vd_writer_params *params;
    vd_native_effort *effort;
    vd_features *features;
    vd_block_fn emit;
    void *user;
    uint64_t reused;
    vd_buffer payload;

    bool in_block;
    vd_draft draft;
    vd_plain_writer plain;
    vd_recent recent;
    /* The sequence under way. Its copy is held back in case the next segment carries it on. */
    uint64_t position;
    uint64_t inserted;
    vd_instruction held;

    uint8_t rests[VD_GROUPS];   /* how many blocks the last rest was */
    uint8_t resting[VD_GROUPS]; /* and how many remain */
    vd_models models;
    vd_cache old_version;
    vd_cache new_version;
};

static unsigned forms_to_try(const vd_block_builder *self, vd_group group)
{
    /* The models of both literals and corrections look at OLD. */
    if (self->resting[group] > 0 || (group == VD_GROUP_LITERALS && self->draft.noise) ||
        (group != VD_GROUP_SEQUENCES && self->params->options->self_contained))
        return 0;
    return self->features->allowed & VD_FEATURE_FAST_MODELS
               ? self->effort->forms[group]
               : self->effort->forms[group] & ~VD_FORM_BIT(VD_FORM_FAST);
}

static vdiff_status start_block(vd_block_builder *self)
{
    vd_draft *const draft = &self->draft;
    vd_models *const models = &self->models;
    draft->sequence_count = 0;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        draft->plain[stream].size = 0;
    self->plain = (vd_plain_writer){.streams = draft->plain};
    for (vd_group group = 0; group < VD_GROUPS; group++)
        draft->offered[group] = forms_to_try(self, group);
    VD_TRY(vd_models_use(self->params->context, models, draft->offered,
                         self->effort->bounds.model_bits));
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_form form = 0; form < VD_MODELLED_FORMS; form++) {
            draft->coded[group][form].size = 0;
            if (vd_models_have(models, group, form))
                vd_range_start_encoding(vd_models_coder(models, group, form),
                                        &draft->coded[group][form]);
        }
    }
    if (vd_models_have(models, VD_GROUP_CORRECTIONS, VD_FORM_FAST))
        vd_fast_start_block(&models->corrections, self->params->effort.fast_window_bits);
    self->in_block = true;
    return VDIFF_OK;
}

/* What the block can still take, after the sequence under way. */
static size_t room(const vd_block_builder *self)
{
    size_t used = VD_PLAIN_ITEM_SIZE;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        used += self->draft.plain[stream].size;
    return (size_t)vd_saturating_sub(UINT64_C(1) << self->effort->bounds.block_bits, used);
}

static void end_sequence(vd_block_builder *self)
{
    vd_models *const models = &self->models;
    vd_sequence sequence = {self->inserted, VD_HEAD_NO_COPY, 0, 0};
    const uint64_t copy_position = self->position + self->inserted;
    if (self->held.length > 0) {
        sequence = vd_sequence_for(&self->recent, &self->held, copy_position, self->inserted);
        vd_recent_add(&self->recent, &self->held, copy_position);
        if (self->held.kind != VDIFF_COPY_TARGET && self->held.length >= VD_MAIN_LENGTH)
            self->reused += self->held.length;
    } else if (self->inserted == 0) {
        return;
    }
    vd_plain_put_sequence(&self->plain, &sequence);
    if (vd_models_have(models, VD_GROUP_SEQUENCES, VD_FORM_MIXED))
        vd_code_sequence(&models->mixing->sequences, &models->mixing->coders[VD_GROUP_SEQUENCES],
                         self->position, &sequence);
    if (vd_models_have(models, VD_GROUP_SEQUENCES, VD_FORM_FAST))
        vd_fast_code_sequence(&models->sequences, &sequence);
    self->draft.sequence_count++;
    self->position = copy_position + self->held.length;
    self->inserted = 0;
    self->held.length = 0;
}

/* Keeps only the models that the patcher has, which are those of the stored forms. */
static vdiff_status keep_stored_models(vd_block_builder *self)
{
    const vd_draft *const draft = &self->draft;
    unsigned kept[VD_GROUPS];
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        kept[group] = draft->offered[group] & VD_FORM_BIT(draft->forms[group]);
        const bool lost = kept[group] == 0 && draft->coded[group][VD_FORM_FAST].size > TELLING_SIZE;
        if (self->resting[group] > 0)
            self->resting[group]--;
        else if (lost && !self->effort->packing.thorough)
            self->resting[group] = self->rests[group] =
                (uint8_t)vd_min32(vd_max32(2U * self->rests[group], 1), LONGEST_REST);
        else
            self->rests[group] = 0;
    }
    return vd_models_use(self->params->context, &self->models, kept,
                         self->effort->bounds.model_bits);
}

static vdiff_status end_block(vd_block_builder *self)
{
    vd_draft *const draft = &self->draft;
    if (!self->in_block)
        return VDIFF_OK;
    self->in_block = false;
    end_sequence(self);
    VD_TRY(self->old_version.status);
    VD_TRY(self->new_version.status);
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_form form = 0; form < VD_MODELLED_FORMS; form++) {
            if (vd_models_have(&self->models, group, form))
                vd_range_finish_encoding(vd_models_coder(&self->models, group, form));
        }
    }
    VD_TRY(vd_block_pack(self->params->context, draft, &self->effort->packing,
                         &self->features->used, &self->payload, self->params->facts));
    VD_TRY(self->emit(self->user, &self->payload));
    return keep_stored_models(self);
}

static vdiff_status next_block(vd_block_builder *self)
{
    VD_TRY(end_block(self));
    return start_block(self);
}

/* The byte that the last copy would have gone on with, if the patcher is sure to have it. */
static uint8_t expected_byte(vd_block_builder *self)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    if (last->from_target && 0 - last->offset > UINT64_C(1) << self->effort->bounds.history_bits)
        return 0;
    return *vd_cache_view(last->from_target ? &self->new_version : &self->old_version,
                          (int64_t)(self->position + last->offset), 1);
}

static const uint8_t *view_priming(vd_block_builder *self, size_t size)
{
    size += VD_PRIMING_LEAD;
    return vd_cache_view(&self->new_version, (int64_t)self->position - (int64_t)size, size);
}

static void model_literals(vd_block_builder *self, const uint8_t *bytes, size_t length)
{
    vd_models *const models = &self->models;
    const uint64_t position = self->position;
    const bool starting = self->inserted == 0;
    const uint8_t expected = starting ? expected_byte(self) : 0;
    if (vd_models_have(models, VD_GROUP_LITERALS, VD_FORM_MIXED)) {
        vd_literal_model *const model = &models->mixing->literals;
        if (starting)
            vd_start_insert(model, position, view_priming(self, vd_priming_size(model, position)),
                            expected);
        vd_encode_literals(model, &models->mixing->coders[VD_GROUP_LITERALS], bytes, length);
    }
    if (vd_models_have(models, VD_GROUP_LITERALS, VD_FORM_FAST)) {
        vd_fast_literals *const model = &models->literals;
        if (starting)
            vd_fast_start_insert(model,
                                 vd_cache_view(&self->new_version,
                                               (int64_t)position - VD_LITERAL_CONTEXT,
                                               VD_LITERAL_CONTEXT),
                                 expected);
        vd_fast_encode_literals(model, bytes, length);
    }
}

/* Each adds as much of its instruction as the block has room for, and returns that length. */
static size_t add_insert(vd_block_builder *self, const uint8_t *bytes, size_t length)
{
    length = vd_min_size(length, room(self));
    vd_buffer_put(&self->draft.plain[VD_STREAM_LITERALS], bytes, length);
    if (self->models.in_use[VD_GROUP_LITERALS] != 0)
        model_literals(self, bytes, length);
    self->inserted += length;
    return length;
}

static size_t add_mend(vd_block_builder *self, uint64_t address, const uint8_t *base,
                       const uint8_t *target, size_t length)
{
    length = vd_plain_put_corrections(&self->plain, self->params->context->cpu, base, target,
                                      length, room(self));
    vd_models *const models = &self->models;
    if (vd_models_have(models, VD_GROUP_CORRECTIONS, VD_FORM_MIXED)) {
        vd_start_mend(&models->mixing->corrections, &models->mixing->coders[VD_GROUP_CORRECTIONS],
                      &self->old_version, address, length);
        vd_encode_corrections(&models->mixing->corrections, base, target);
    }
    if (vd_models_have(models, VD_GROUP_CORRECTIONS, VD_FORM_FAST)) {
        vd_fast_start_mend(&models->corrections, &self->old_version, address, length);
        vd_fast_encode_corrections(&models->corrections, base, target);
    }
    self->held = (vd_instruction){address, length, VDIFF_MEND};
    return length;
}

static vdiff_status add(vd_block_builder *self, const vd_segment *segment, size_t at,
                        vd_instruction next)
{
    if (self->held.length > 0 && next.kind != VDIFF_MEND &&
        vd_instruction_continues(&self->held, &next)) {
        self->held.length += next.length;
        return VDIFF_OK;
    }
    while (next.length > 0) {
        size_t added = (size_t)next.length;
        if (self->held.length > 0)
            end_sequence(self);
        if (room(self) < LEAST_ROOM)
            VD_TRY(next_block(self));
        if (next.kind == VDIFF_INSERT)
            added = add_insert(self, segment->target + at, added);
        else if (next.kind == VDIFF_MEND)
            added = add_mend(self, next.address, segment->base + at, segment->target + at, added);
        else
            self->held = next;
        at += added;
        next.address += added;
        next.length -= added;
    }
    return VDIFF_OK;
}

static bool inserts_noise(const vd_segment *segment)
{
    vd_noise_test test = {0};
    const uint8_t *bytes = segment->target;
    for (size_t i = 0; i < segment->count; bytes += segment->instructions[i++].length) {
        if (segment->instructions[i].kind == VDIFF_INSERT)
            vd_noise_test_add(&test, bytes, (size_t)segment->instructions[i].length);
    }
    return vd_is_noise(&test);
}

static uint64_t inserted_size(const vd_segment *segment)
{
    uint64_t size = 0;
    for (size_t i = 0; i < segment->count; i++)
        size += segment->instructions[i].kind == VDIFF_INSERT ? segment->instructions[i].length : 0;
    return size;
}

/* Noise gets blocks of its own, whose literals are spared the models and the slow compressors. A
 * segment with few literals goes with those before it. */
static vdiff_status separate_noise(vd_block_builder *self, const vd_segment *segment)
{
    const uint64_t inserted = inserted_size(segment);
    if (self->effort->forms[VD_GROUP_LITERALS] == 0 || inserted < LEAST_WORTH_A_BLOCK)
        return VDIFF_OK;
    const bool noise = inserted >= VD_LEAST_NOISE && inserts_noise(segment);
    if (noise != self->draft.noise)
        VD_TRY(end_block(self));
    self->draft.noise = noise;
    return VDIFF_OK;
}

vdiff_status vd_block_builder_add(vd_block_builder *builder, const vd_segment *segment)
{
    size_t at = 0;
    VD_TRY(separate_noise(builder, segment));
    if (!builder->in_block) {
        builder->position = segment->position;
        VD_TRY(start_block(builder));
    }
    for (size_t i = 0; i < segment->count; i++) {
        VD_TRY(add(builder, segment, at, segment->instructions[i]));
        at += (size_t)segment->instructions[i].length;
    }
    return VDIFF_OK;
}

vdiff_status vd_block_builder_flush(vd_block_builder *builder)
{
    return end_block(builder);
}

uint64_t vd_block_builder_reused(const vd_block_builder *builder)
{
    return builder->reused;
}

vdiff_status vd_block_builder_open(const vd_writer_params *params, vd_native_effort *effort,
                                   vd_features *features, vd_block_fn emit, void *user,
                                   vd_block_builder **builder)
{
    vd_block_builder *const self = *builder = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->params = params;
    self->effort = effort;
    self->features = features;
    self->emit = emit;
    self->user = user;
    if (effort->forms[VD_GROUP_SEQUENCES] == 0)
        return VDIFF_OK;
    VD_TRY(vd_cache_open(&self->old_version, params->old_version));
    return vd_cache_open(&self->new_version, params->new_version);
}

void vd_block_builder_close(vd_block_builder *builder)
{
    if (builder == NULL)
        return;
    vd_draft_free(&builder->draft);
    vd_buffer_free(&builder->payload);
    vd_models_free(&builder->models);
    vd_cache_close(&builder->old_version);
    vd_cache_close(&builder->new_version);
    free(builder);
}
