#include "format/native/writer.h"

#include "format/native/effort.h"
#include "format/native/models.h"
#include "format/native/plain.h"
#include "format/native/solo.h"

#include <stdlib.h>

/* A block with less room than this is full: it might not hold a sequence and one correction. */
#define LEAST_ROOM (4 * (size_t)VD_PLAIN_ITEM_SIZE)

typedef struct native_writer {
    const vd_writer_params *params;
    vd_native_effort effort;
    vdiff_output *patch;   /* the params's, or `withheld` */
    vdiff_output withheld; /* while a solo patch could still replace it */
    uint64_t reused;       /* bytes in long stretches from OLD */
    uint32_t check;
    bool has_map;
    vd_buffer payload;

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

static vdiff_status start_block(native_writer *self)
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
    return vd_models_use(&self->models, draft->modelled, self->effort.bounds.model_bits);
}

/* What the block can still take, after the sequence under way. */
static size_t room(const native_writer *self)
{
    size_t used = VD_PLAIN_ITEM_SIZE;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        used += self->draft.plain[stream].size;
    return (size_t)vd_saturating_sub(UINT64_C(1) << self->effort.bounds.block_bits, used);
}

static void end_sequence(native_writer *self)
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

static vdiff_status end_block(native_writer *self)
{
    vd_draft *const draft = &self->draft;
    end_sequence(self);
    if (draft->sequence_count == 0)
        return VDIFF_OK;
    VD_TRY(self->old_version.status);
    VD_TRY(self->new_version.status);
    for (vd_group group = 0; group < VD_GROUPS && self->modelling; group++)
        vd_range_finish_encoding(&self->models.coders[group]);
    VD_TRY(vd_block_pack(self->params->context, draft, &self->effort.packing, &self->payload,
                         self->params->facts));
    VD_TRY(vd_native_write_chunk(self->patch, VD_CHUNK_BLOCK, &self->payload, &self->check));
    return vd_models_use(&self->models, draft->modelled, self->effort.bounds.model_bits);
}

static vdiff_status next_block(native_writer *self)
{
    VD_TRY(end_block(self));
    return start_block(self);
}

static void start_modelled_insert(native_writer *self)
{
    const vd_recent_copy *const last = &self->recent.copies[0];
    const uint8_t expected =
        *vd_cache_view(last->from_target ? &self->new_version : &self->old_version,
                       (int64_t)(self->position + last->offset), 1);
    const size_t size = VD_LESSON_LEAD + vd_lesson_size(&self->models.literals, self->position);
    vd_start_insert(
        &self->models.literals, self->position,
        vd_cache_view(&self->new_version, (int64_t)self->position - (int64_t)size, size), expected);
}

/* Each adds as much of its instruction as the block has room for, and returns that length. */
static size_t add_insert(native_writer *self, const uint8_t *bytes, size_t length)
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

static size_t add_mend(native_writer *self, uint64_t address, const uint8_t *base,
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

static vdiff_status add(native_writer *self, const vd_segment *segment, size_t at,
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

vdiff_status vd_native_write(void *writer, const vd_segment *segment)
{
    size_t at = 0;
    for (size_t i = 0; i < segment->count; i++) {
        VD_TRY(add(writer, segment, at, segment->instructions[i]));
        at += (size_t)segment->instructions[i].length;
    }
    return VDIFF_OK;
}

vdiff_status vd_native_write_shift_map(void *writer, const vd_shift_map *map)
{
    native_writer *const self = writer;
    if (map == NULL && !self->has_map)
        return VDIFF_OK;
    if (self->position > 0 || self->inserted > 0 || self->held.length > 0)
        VD_TRY(next_block(self));
    self->has_map = map != NULL;
    self->payload.size = 0;
    if (map != NULL)
        VD_TRY(vd_shift_store(map, &self->payload));
    vd_count_stream(self->params->facts, "shift map", self->payload.size, self->payload.size);
    return vd_native_write_chunk(self->patch, VD_CHUNK_SHIFT_MAP, &self->payload, &self->check);
}

vdiff_status vd_native_open(const vd_writer_params *params, void **writer)
{
    native_writer *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    *writer = self;
    self->params = params;
    self->effort = vd_native_effort_for(params);
    self->withheld.kind = VD_OUTPUT_MEMORY;
    VD_TRY(vd_output_bind(&self->withheld, params->context, VDIFF_SUBJECT_PATCH));
    self->patch = vd_solo_is_possible(params) ? &self->withheld : params->patch;
    self->modelling = self->effort.bounds.model_bits > 0;
    if (self->modelling) {
        VD_TRY(vd_cache_open(&self->old_version, params->old_version));
        VD_TRY(vd_cache_open(&self->new_version, params->new_version));
    }
    VD_TRY(vd_native_write_header(self->patch, params->facts, &self->effort.bounds, &self->check));
    return start_block(self);
}

static vdiff_status try_solo(native_writer *self)
{
    vd_facts *const facts = self->params->facts;
    const vd_facts with_old = *facts;
    vd_native_bounds bounds;
    vdiff_output solo = self->withheld;
    solo.memory = (vd_buffer){0};
    facts->stream_count = 0;
    const vdiff_status status = vd_solo_write(self->params, &solo, &bounds);
    if (status == VDIFF_OK && solo.memory.size < self->withheld.memory.size) {
        vd_buffer_free(&self->withheld.memory);
        self->withheld.memory = solo.memory;
        self->effort.bounds = bounds;
    } else {
        vd_buffer_free(&solo.memory);
        *facts = with_old;
    }
    return status;
}

vdiff_status vd_native_finish(void *writer)
{
    native_writer *const self = writer;
    vd_facts *const facts = self->params->facts;
    VD_TRY(end_block(self));
    if (self->patch == &self->withheld && self->reused < facts->new_version.size / 2)
        VD_TRY(try_solo(self));
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    facts->apply_memory = vd_executor_memory(
        vd_min64(vd_native_history(&self->effort.bounds), facts->new_version.size),
        vd_native_reader_memory(&self->effort.bounds));
    return vd_output_write(self->params->patch, self->withheld.memory.bytes,
                           self->withheld.memory.size);
}

void vd_native_close(void *writer)
{
    native_writer *const self = writer;
    vd_draft_free(&self->draft);
    vd_buffer_free(&self->withheld.memory);
    vd_buffer_free(&self->payload);
    vd_models_free(&self->models);
    vd_cache_close(&self->old_version);
    vd_cache_close(&self->new_version);
    free(self);
}
