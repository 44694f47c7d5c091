/* A step passes through phases, each of which wants a known number of bytes:
 *
 *     gap -> fixed part -> rest of the head -> body
 *
 * Only zip entries and records have a head, which is gathered and restored as a whole. An entry's
 * sums come before its body but are known only after it, so its output is held until then. */
#include "container/archive/rebuild.h"

#include "codec/deflate/deflate.h"
#include "container/archive/png.h"
#include "container/archive/xz.h"

#include <stdlib.h>
#include <zlib.h>

#define FLUSHED_FROM (64 * VD_KIB)

typedef enum phase {
    IN_GAP,
    IN_FIXED,
    IN_HEAD,
    IN_BODY
} phase;

struct vd_rebuild {
    vd_rebuild_params params;
    vd_archive_step step;
    const vd_step_traits *traits;
    phase phase;
    uint64_t wanted; /* bytes until the phase ends */

    uint64_t position; /* in the result */
    vd_buffer pending; /* the end of the result, which the sink has not had */
    bool holding;
    uint64_t head_position;
    uint64_t body_position;
    uint32_t checksum;

    uint64_t corrections_read;
    vd_deflate_rebuilder *deflate;
    vd_deflate_unpuffer *unpuffer;
    vd_xz_encoder xz;
    bool used_xz;
    vd_png_cutter png;

    vd_zip_table table;
    const uint8_t *model; /* the entry before an entry, or a record's own */
    uint8_t sums[VD_ZIP_SUMS_SIZE];
    size_t head_size;
    uint8_t head[VD_ZIP_LONGEST_HEADER + VD_ZIP_SUMS_SIZE];
};

static vdiff_status flush(vd_rebuild *self)
{
    const size_t size = self->pending.size;
    self->pending.size = 0;
    return size > 0 ? self->params.sink(self->params.user, self->pending.bytes, size) : VDIFF_OK;
}

static vdiff_status emit(void *user, const uint8_t *bytes, size_t size)
{
    vd_rebuild *const self = user;
    if (size > self->params.packed_size - self->position)
        return VDIFF_ERROR_DAMAGED;
    self->position += size;
    if (self->holding && self->position > self->body_position + VD_ZIP_LONGEST_HELD)
        return VDIFF_ERROR_DAMAGED;
    if (!self->holding && size >= FLUSHED_FROM) {
        VD_TRY(flush(self));
        return self->params.sink(self->params.user, bytes, size);
    }
    vd_buffer_put(&self->pending, bytes, size);
    VD_TRY(vd_buffer_status(&self->pending));
    return !self->holding && self->pending.size >= FLUSHED_FROM ? flush(self) : VDIFF_OK;
}

static vdiff_status read_corrections(void *user, uint8_t *bytes, size_t size)
{
    vd_rebuild *const self = user;
    const uint64_t offset = self->params.corrections_start + self->corrections_read;
    self->corrections_read += size;
    return vd_input_read_at(self->params.corrections, offset, bytes, size);
}

static vdiff_status enter(vd_rebuild *self, phase next, uint64_t wanted)
{
    self->phase = next;
    self->wanted = wanted;
    return VDIFF_OK;
}

static vdiff_status next_step(vd_rebuild *self)
{
    self->step = (vd_archive_step){0};
    if (!vd_code_step(self->params.steps, &self->step))
        return VDIFF_ERROR_DAMAGED;
    self->traits = vd_step_traits_of(self->step.kind);
    VD_TRY(vd_progress(self->params.context, 0));
    return enter(self, IN_GAP, self->step.kind == VD_STEP_END ? UINT64_MAX : self->step.gap);
}

static vdiff_status begin_deflate(vd_rebuild *self)
{
    const vd_rebuild_params *const params = &self->params;
    if (!params->layer->inflates)
        return VDIFF_ERROR_DAMAGED;
    if (self->deflate == NULL)
        self->deflate = vd_deflate_rebuilder_new(params->context, params->threads, read_corrections,
                                                 self, params->layer->corrections_size);
    if (self->deflate == NULL)
        return VDIFF_ERROR_MEMORY;
    return vd_deflate_rebuilder_begin(self->deflate, self->wanted, emit, self);
}

static vdiff_status begin_unpuffing(vd_rebuild *self)
{
    if (self->unpuffer == NULL)
        self->unpuffer = vd_deflate_unpuffer_new(self->params.context);
    if (self->unpuffer == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_deflate_unpuffer_begin(self->unpuffer, emit, self);
    return VDIFF_OK;
}

static vdiff_status begin_xz(vd_rebuild *self)
{
    const vd_xz_recipe recipe = vd_xz_recipe_unpack(self->step.number);
    if (self->step.size < VD_XZ_SHORTEST ||
        recipe.dictionary >= self->params.layer->xz_dictionary ||
        (self->params.xz_uses >> recipe.search & 1) == 0)
        return VDIFF_ERROR_DAMAGED;
    self->used_xz = true;
    return vd_xz_encoder_begin(&self->xz, recipe, emit, self);
}

static vdiff_status begin_body(vd_rebuild *self)
{
    const bool kept = self->step.kind == VD_STEP_ENTRY_KEPT;
    VD_TRY(enter(self, IN_BODY, kept ? vd_load32(self->sums + 4) : self->step.size));
    if (self->wanted > self->params.layer->new_size)
        return VDIFF_ERROR_DAMAGED;
    self->body_position = self->position;
    self->checksum = self->step.kind == VD_STEP_ZLIB ? 1 : 0;
    switch (self->traits->body) {
    case VD_BODY_INFLATED:
        return begin_deflate(self);
    case VD_BODY_PUFFED:
        return begin_unpuffing(self);
    case VD_BODY_XZ:
        return begin_xz(self);
    case VD_BODY_JOINED:
        self->png = (vd_png_cutter){
            .left = self->wanted, .length = self->step.number, .sink = emit, .user = self};
        return VDIFF_OK;
    default:
        return VDIFF_OK;
    }
}

static vdiff_status write_body(vd_rebuild *self, const uint8_t *bytes, size_t size)
{
    if (self->traits->recomputes)
        self->checksum =
            (uint32_t)(self->step.kind == VD_STEP_ZLIB ? adler32_z(self->checksum, bytes, size)
                                                       : crc32_z(self->checksum, bytes, size));
    switch (self->traits->body) {
    case VD_BODY_INFLATED:
        return vd_deflate_rebuilder_write(self->deflate, bytes, size);
    case VD_BODY_PUFFED:
        return vd_deflate_unpuffer_write(self->unpuffer, bytes, size);
    case VD_BODY_XZ:
        return vd_xz_encoder_write(&self->xz, bytes, size);
    case VD_BODY_JOINED:
        return vd_png_cut(&self->png, bytes, size);
    default:
        return emit(self, bytes, size);
    }
}

static vdiff_status end_entry(vd_rebuild *self)
{
    if (self->traits->recomputes) {
        vd_store32(self->sums, self->checksum);
        vd_store32(self->sums + 4, (uint32_t)(self->position - self->body_position));
        vd_store32(self->sums + 8, (uint32_t)self->step.size);
    }
    if (self->holding) {
        const size_t held = (size_t)(self->position - self->head_position);
        memcpy(self->pending.bytes + self->pending.size - held + VD_ENTRY_SUMS, self->sums,
               VD_ZIP_SUMS_SIZE);
        self->holding = false;
    }
    VD_TRY(vd_zip_table_add(&self->table, self->head_position, self->head, self->sums));
    uint8_t descriptor[VD_ZIP_DESCRIPTOR_SIZE];
    vd_store32(descriptor, VD_ZIP_DESCRIPTOR_MAGIC);
    memcpy(descriptor + 4, self->sums, VD_ZIP_SUMS_SIZE);
    return emit(self, descriptor, vd_zip_has_descriptor(self->head) ? sizeof descriptor : 0);
}

static vdiff_status end_body(vd_rebuild *self)
{
    const vd_body body = self->traits->body;
    if (body == VD_BODY_INFLATED)
        VD_TRY(vd_deflate_rebuilder_end(self->deflate));
    else if (body == VD_BODY_PUFFED)
        VD_TRY(vd_deflate_unpuffer_end(self->unpuffer));
    else if (body == VD_BODY_XZ)
        VD_TRY(vd_xz_encoder_end(&self->xz));
    if (self->traits->is_entry)
        return end_entry(self);
    uint8_t trailer[VD_LONGEST_TRAILER];
    vd_make_trailer(self->step.kind, self->checksum, self->step.size, trailer);
    return emit(self, trailer, self->traits->trailer);
}

static vdiff_status end_gap(vd_rebuild *self)
{
    self->head_size = 0;
    self->head_position = self->position;
    if (self->traits->is_entry) {
        self->model = vd_zip_table_start_entry(&self->table);
        if (self->model == NULL && (self->step.same_time || self->step.same_extra))
            return VDIFF_ERROR_DAMAGED;
        return enter(self, IN_FIXED, VD_ENTRY_FIXED);
    }
    if (self->step.kind != VD_STEP_RECORD)
        return begin_body(self);
    self->model = vd_zip_table_header(&self->table, self->step.number);
    return self->model != NULL ? enter(self, IN_FIXED, VD_RECORD_FIXED) : VDIFF_ERROR_DAMAGED;
}

static bool states_descriptor(const vd_rebuild *self)
{
    return vd_zip_has_descriptor(self->head) && !self->traits->recomputes;
}

static vdiff_status end_fixed(vd_rebuild *self)
{
    const uint8_t *const head = self->head;
    if (!self->traits->is_entry) {
        const size_t size = vd_zip_number(head + VD_RECORD_EXTRA_SIZE);
        return VD_RECORD_FIXED + size <= VD_ZIP_LONGEST_HEADER ? enter(self, IN_HEAD, size)
                                                               : VDIFF_ERROR_DAMAGED;
    }
    if (vd_zip_header_size(head) > VD_ZIP_LONGEST_HEADER ||
        (self->step.same_extra && vd_zip_number(head + VD_ENTRY_EXTRA_SIZE) !=
                                      vd_zip_number(self->model + VD_ENTRY_EXTRA_SIZE)))
        return VDIFF_ERROR_DAMAGED;
    const size_t size = self->step.same_extra ? vd_zip_extra_start(head) : vd_zip_header_size(head);
    return enter(self, IN_HEAD,
                 size - VD_ENTRY_FIXED + (states_descriptor(self) ? VD_ZIP_SUMS_SIZE : 0));
}

static vdiff_status restore_header(vd_rebuild *self)
{
    uint8_t *const head = self->head;
    memcpy(self->sums,
           states_descriptor(self) ? head + self->head_size - VD_ZIP_SUMS_SIZE
                                   : head + VD_ENTRY_SUMS,
           VD_ZIP_SUMS_SIZE);
    if (self->step.same_time)
        memcpy(head + VD_ENTRY_TIME, self->model + VD_ENTRY_TIME, VD_ZIP_TIME_SIZE);
    if (self->step.same_extra)
        memcpy(head + vd_zip_extra_start(head), self->model + vd_zip_extra_start(self->model),
               vd_zip_number(head + VD_ENTRY_EXTRA_SIZE));
    self->holding = self->traits->recomputes && !vd_zip_has_descriptor(head);
    self->body_position = self->position + vd_zip_header_size(head);
    return emit(self, head, vd_zip_header_size(head));
}

static vdiff_status restore_record(vd_rebuild *self)
{
    uint8_t *const extra = self->head + VD_RECORD_FIXED;
    const size_t extra_size = self->head_size - VD_RECORD_FIXED;
    vd_zip_restore_record(&self->table, self->step.number, self->head);
    vd_zip_mask_extra(self->model, extra, extra_size);
    VD_TRY(emit(self, self->head, VD_RECORD_FIXED));
    VD_TRY(
        emit(self, self->model + VD_ENTRY_FIXED, vd_zip_number(self->model + VD_ENTRY_NAME_SIZE)));
    return emit(self, extra, extra_size);
}

static vdiff_status end_phase(vd_rebuild *self)
{
    if (self->phase == IN_GAP)
        return end_gap(self);
    if (self->phase == IN_FIXED)
        return end_fixed(self);
    if (self->phase == IN_HEAD && self->traits->is_entry) {
        VD_TRY(restore_header(self));
        return begin_body(self);
    }
    VD_TRY(self->phase == IN_HEAD ? restore_record(self) : end_body(self));
    /* So the size of the result bounds the number of steps. */
    return self->position > self->head_position ? next_step(self) : VDIFF_ERROR_DAMAGED;
}

static vdiff_status settle(vd_rebuild *self)
{
    while (self->wanted == 0)
        VD_TRY(end_phase(self));
    return VDIFF_OK;
}

vdiff_status vd_rebuild_write(void *rebuild, const uint8_t *bytes, size_t size)
{
    vd_rebuild *const self = rebuild;
    for (size_t part; size > 0; size -= part, bytes += part) {
        VD_TRY(settle(self));
        part = vd_min_size(self->wanted, size);
        self->wanted -= part;
        if (self->phase == IN_GAP) {
            VD_TRY(emit(self, bytes, part));
        } else if (self->phase == IN_BODY) {
            VD_TRY(write_body(self, bytes, part));
        } else {
            memcpy(self->head + self->head_size, bytes, part);
            self->head_size += part;
        }
    }
    return VDIFF_OK;
}

vdiff_status vd_rebuild_finish(vd_rebuild *rebuild)
{
    VD_TRY(settle(rebuild));
    if (rebuild->step.kind != VD_STEP_END || rebuild->position != rebuild->params.packed_size)
        return VDIFF_ERROR_DAMAGED;
    return flush(rebuild);
}

vdiff_status vd_rebuild_open(const vd_rebuild_params *params, vd_rebuild **rebuild)
{
    *rebuild = calloc(1, sizeof **rebuild);
    if (*rebuild == NULL)
        return VDIFF_ERROR_MEMORY;
    (*rebuild)->params = *params;
    (*rebuild)->table.limit = (size_t)params->layer->table_size;
    return next_step(*rebuild);
}

void vd_rebuild_free(vd_rebuild *rebuild)
{
    if (rebuild == NULL)
        return;
    vd_deflate_rebuilder_free(rebuild->deflate);
    vd_deflate_unpuffer_free(rebuild->unpuffer);
    vd_xz_encoder_free(&rebuild->xz);
    vd_zip_table_free(&rebuild->table);
    vd_buffer_free(&rebuild->pending);
    free(rebuild);
}

bool vd_rebuild_used_xz(const vd_rebuild *rebuild)
{
    return rebuild != NULL && rebuild->used_xz;
}

uint64_t vd_rebuild_position(const vd_rebuild *rebuild)
{
    return rebuild->position;
}
