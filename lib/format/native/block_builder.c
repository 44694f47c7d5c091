#include "format/native/block_builder.h"

#include "format/native/models.h"
#include "format/native/plain.h"

#include <stdlib.h>

/* A block with less room than this is full: it might not hold a sequence and one correction. */
#define LEAST_ROOM (4 * (size_t)VD_PLAIN_ITEM_SIZE)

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

    bool modelling;
    vd_models models;
    vd_cache old_version;
    vd_cache new_version;
};

static vdiff_status start_block(vd_block_builder *self)
{
    vd_draft *const draft = &self->draft;
    draft->sequence_count = 0;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        draft->plain[stream].size = 0;
    self->plain = (vd_plain_writer){.streams = draft->plain};
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        draft->modelled[group] = self->modelling;
        draft->coded[group].size = 0;
        vd_range_start_encoding(&self->models.coders[group], &draft->coded[group]);
    }
    self->in_block = true;
    return vd_models_use(&self->models, draft->modelled, self->effort->bounds.model_bits);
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
    if (self->modelling)
        vd_code_sequence(&self->models.sequences, &self->models.coders[VD_GROUP_SEQUENCES],
                         self->position, &sequence);
    self->draft.sequence_count++;
    self->position = copy_position + self->held.length;
    self->inserted = 0;
    self->held.length = 0;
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
    for (vd_group group = 0; group < VD_GROUPS && self->modelling; group++)
        vd_range_finish_encoding(&self->models.coders[group]);
    VD_TRY(vd_block_pack(self->params->context, draft, &self->effort->packing, &self->payload,
                         self->params->facts));
    VD_TRY(self->emit(self->user, &self->payload));
    return vd_models_use(&self->models, draft->modelled, self->effort->bounds.model_bits);
}

static vdiff_status next_block(vd_block_builder *self)
{
    VD_TRY(end_block(self));
    return start_block(self);
}

static void start_modelled_insert(vd_block_builder *self)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    const uint8_t expected =
        *vd_cache_view(last->from_target ? &self->new_version : &self->old_version,
                       (int64_t)(self->position + last->offset), 1);
    const size_t size = VD_PRIMING_LEAD + vd_priming_size(&self->models.literals, self->position);
    vd_start_insert(
        &self->models.literals, self->position,
        vd_cache_view(&self->new_version, (int64_t)self->position - (int64_t)size, size), expected);
}

/* Each adds as much of its instruction as the block has room for, and returns that length. */
static size_t add_insert(vd_block_builder *self, const uint8_t *bytes, size_t length)
{
    length = vd_min_size(length, room(self));
    vd_buffer_put(&self->draft.plain[VD_STREAM_LITERALS], bytes, length);
    if (self->modelling) {
        if (self->inserted == 0)
            start_modelled_insert(self);
        vd_encode_literals(&self->models.literals, &self->models.coders[VD_GROUP_LITERALS], bytes,
                           length);
    }
    self->inserted += length;
    return length;
}

static size_t add_mend(vd_block_builder *self, uint64_t address, const uint8_t *base,
                       const uint8_t *target, size_t length)
{
    length = vd_plain_put_corrections(&self->plain, self->params->context->cpu, base, target,
                                      length, room(self));
    if (self->modelling) {
        vd_start_mend(&self->models.corrections, &self->models.coders[VD_GROUP_CORRECTIONS],
                      &self->old_version, address, length);
        vd_encode_corrections(&self->models.corrections, base, target);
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

vdiff_status vd_block_builder_add(vd_block_builder *builder, const vd_segment *segment)
{
    size_t at = 0;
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
    self->modelling = effort->bounds.model_bits > 0;
    if (!self->modelling)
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
