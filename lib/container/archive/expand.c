#include "container/archive/expand.h"

#include "codec/deflate/deflate.h"
#include "container/archive/png.h"

#include <errno.h>
#include <stdlib.h>

/* The format fixes which stretches are stored, since a header states their sum: those shorter than
 * either this, or this part of the source. That also bounds the number of pieces. */
#define SHORTEST_BORROWED (64 * VD_KIB)
#define BORROWED_PART 4096

/* Only the files that a directory lacks can make so many. */
#define MOST_PIECES (1 << 16)
/* No stream or zip starts with so many zeros. */
#define TELLING_ZEROS 5

typedef enum origin {
    FROM_STORE,
    FROM_SOURCE,
    FROM_ZEROS
} origin;

/* Part of the result, up to where the next one starts. */
typedef struct piece {
    uint64_t start;
    uint64_t offset;
    origin from;
} piece;

vdiff_status vd_expansion_open(vd_expansion *expansion, vdiff_input *source, uint64_t size,
                               uint64_t memory)
{
    *expansion = (vd_expansion){.source = source,
                                .source_size = size,
                                .most_stored = UINT64_MAX,
                                .store = vd_store_of(source->context, source->subject, memory),
                                .table.limit = VD_ZIP_LARGEST_TABLE,
                                .entry = malloc(sizeof(vd_zip_entry))};
    return expansion->entry != NULL ? vd_cache_open(&expansion->cache, source) : VDIFF_ERROR_MEMORY;
}

static void free_tools(vd_expansion *self)
{
    vd_cache_close(&self->cache);
    vd_decoder_free(self->decoder);
    vd_zip_table_free(&self->table);
    free(self->entry);
    self->cache = (vd_cache){0};
    self->decoder = NULL;
    self->entry = NULL;
}

void vd_expansion_close(vd_expansion *expansion)
{
    free_tools(expansion);
    vdiff_input_free(expansion->view);
    vd_store_close(&expansion->store);
    vd_buffer_free(&expansion->pieces);
    *expansion = (vd_expansion){0};
}

static vdiff_status add_piece(vd_expansion *self, origin from, uint64_t size)
{
    const size_t count = VD_ITEM_COUNT(&self->pieces, piece);
    const piece added = {self->size, from == FROM_SOURCE ? self->position : self->store.size, from};
    if (count == MOST_PIECES || size > INT64_MAX / 2 - self->size)
        return VDIFF_ERROR_DAMAGED;
    if (from == FROM_SOURCE || count == 0 || VD_ITEMS(&self->pieces, piece)[count - 1].from != from)
        vd_buffer_put(&self->pieces, &added, sizeof added);
    self->size += size;
    return vd_buffer_status(&self->pieces);
}

static vdiff_status put(void *user, const uint8_t *bytes, size_t size)
{
    vd_expansion *const self = user;
    if (size > self->most_stored - self->store.size)
        return VDIFF_ERROR_DAMAGED;
    if (size > 0)
        VD_TRY(add_piece(self, FROM_STORE, size));
    return vd_store_write(&self->store, bytes, size);
}

static uint64_t left(const vd_expansion *self)
{
    return self->source_size - self->position;
}

static vdiff_status skip(vd_expansion *self, uint64_t size)
{
    if (size > left(self))
        return VDIFF_ERROR_DAMAGED;
    self->position += size;
    return size > 0 ? vd_progress(self->source->context, size) : VDIFF_OK;
}

static vdiff_status keep(vd_expansion *self, uint64_t size)
{
    if (size > left(self))
        return VDIFF_ERROR_DAMAGED;
    if (size >= vd_max64(SHORTEST_BORROWED, self->source_size / BORROWED_PART)) {
        VD_TRY(add_piece(self, FROM_SOURCE, size));
        return skip(self, size);
    }
    for (size_t part; size > 0; size -= part) {
        part = vd_min_size(size, VD_CACHE_LARGEST_VIEW);
        const uint8_t *const bytes = vd_cache_view(&self->cache, (int64_t)self->position, part);
        VD_TRY(self->cache.status);
        VD_TRY(put(self, bytes, part));
        VD_TRY(skip(self, part));
    }
    return VDIFF_OK;
}

static vdiff_status join_chunks(vd_expansion *self, uint32_t length, uint64_t size)
{
    for (uint64_t part; size > VD_PNG_FRAME; size -= VD_PNG_FRAME + part) {
        part = vd_min64(size - VD_PNG_FRAME, length);
        VD_TRY(skip(self, VD_PNG_HEAD));
        VD_TRY(keep(self, part));
        VD_TRY(skip(self, VD_PNG_CRC));
    }
    return size == 0 ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

/* A stream that is decoded may end before `size` bytes. */
static vdiff_status expand_body(vd_expansion *self, const vd_archive_step *step, uint64_t size)
{
    const vd_body body = vd_step_traits_of(step->kind)->body;
    self->body = self->size;
    if (body == VD_BODY_COPIED)
        return keep(self, size);
    if (size > left(self))
        return VDIFF_ERROR_DAMAGED;
    if (body == VD_BODY_JOINED)
        return join_chunks(self, step->number, size);
    if (body == VD_BODY_PUFFED) {
        bool puffed;
        VD_TRY(vd_deflate_puff((vd_deflate_range){self->source, self->position, size}, put, self,
                               &puffed));
        return puffed ? skip(self, size) : VDIFF_ERROR_DAMAGED;
    }
    if (self->decoded.bytes != NULL) {
        VD_TRY(put(self, self->decoded.bytes, self->decoded.size));
        return skip(self, self->decoded.packed_size);
    }
    vd_decoding decoding = {.packing =
                                body == VD_BODY_XZ ? VD_PACKING_XZ_BLOCK : VD_PACKING_DEFLATE,
                            .parameter = step->number,
                            .start = self->position,
                            .end = self->position + size,
                            .limit = UINT64_MAX,
                            .sink = put,
                            .user = self};
    VD_TRY(vd_decode(&self->decoder, &self->cache, &decoding));
    self->position += decoding.packed_size;
    return decoding.outcome == VD_DECODED_WHOLE ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}

static vdiff_status expand_entry(vd_expansion *self, const vd_archive_step *step)
{
    const bool recomputes = vd_step_traits_of(step->kind)->recomputes;
    vd_zip_entry *const entry = self->entry;
    uint8_t *const header = entry->header;
    uint64_t searched = 0;
    const bool found =
        vd_zip_read_entry(&self->cache, self->position, self->source_size, entry, &searched);
    VD_TRY(self->cache.status);
    if (!found)
        return VDIFF_ERROR_DAMAGED;
    (void)vd_zip_table_start_entry(&self->table);
    VD_TRY(vd_zip_table_add(&self->table, self->position, header, entry->sums));
    if (step->same_time)
        memset(header + VD_ENTRY_TIME, 0, VD_ZIP_TIME_SIZE);
    if (recomputes && !vd_zip_has_descriptor(header))
        memset(header + VD_ENTRY_SUMS, 0, VD_ZIP_SUMS_SIZE);
    VD_TRY(put(self, header,
               step->same_extra ? vd_zip_extra_start(header) : vd_zip_header_size(header)));
    if (!recomputes && vd_zip_has_descriptor(header))
        VD_TRY(put(self, entry->sums, VD_ZIP_SUMS_SIZE));
    self->position = entry->body;
    VD_TRY(expand_body(self, step, entry->packed_size));
    self->position = entry->end;
    return VDIFF_OK;
}

static vdiff_status expand_record(vd_expansion *self, const vd_archive_step *step)
{
    const uint8_t *const header = vd_zip_table_header(&self->table, step->number);
    uint8_t *const record = self->entry->header;
    if (header == NULL || left(self) < VD_RECORD_FIXED)
        return VDIFF_ERROR_DAMAGED;
    vd_cache_read(&self->cache, self->position, record, VD_RECORD_FIXED);
    VD_TRY(self->cache.status);
    const size_t extra_start = VD_RECORD_FIXED + vd_zip_number(record + VD_RECORD_NAME_SIZE);
    const size_t extra_size = vd_zip_number(record + VD_RECORD_EXTRA_SIZE);
    if (extra_start + extra_size > vd_min64(left(self), VD_ZIP_LONGEST_HEADER))
        return VDIFF_ERROR_DAMAGED;
    vd_cache_read(&self->cache, self->position + extra_start, record + VD_RECORD_FIXED, extra_size);
    VD_TRY(self->cache.status);
    vd_zip_reduce_record(&self->table, step->number, record);
    vd_zip_mask_extra(header, record + VD_RECORD_FIXED, extra_size);
    VD_TRY(put(self, record, VD_RECORD_FIXED + extra_size));
    return skip(self, extra_start + extra_size);
}

static vdiff_status pass_if_lacking(vd_expansion *self, const vd_archive_step *mark)
{
    static const uint8_t zeros[TELLING_ZEROS];
    self->passing = self->lacks_files &&
                    memcmp(vd_cache_view(&self->cache, (int64_t)self->position, sizeof zeros),
                           zeros, sizeof zeros) == 0;
    if (!self->passing)
        return self->cache.status;
    VD_TRY(add_piece(self, FROM_ZEROS, mark->size));
    return skip(self, mark->packed_size);
}

static int read_pieces(void *user, uint64_t offset, void *bytes, size_t size)
{
    const vd_expansion *const self = user;
    const piece *const pieces = VD_ITEMS(&self->pieces, piece);
    const size_t count = VD_ITEM_COUNT(&self->pieces, piece);
    size_t index = 0;
    for (size_t stride = (size_t)1 << vd_bit_width(count); stride > 0; stride /= 2)
        if (index + stride < count && pieces[index + stride].start <= offset)
            index += stride;
    for (size_t done = 0, part; done < size; done += part, index++) {
        const piece *const at = &pieces[index];
        const uint64_t end = index + 1 < count ? at[1].start : self->size;
        part = vd_min_size(end - (offset + done), size - done);
        if (at->from == FROM_ZEROS) {
            memset((uint8_t *)bytes + done, 0, part);
            continue;
        }
        /* The failure underneath is recorded first, so it is the one reported. */
        if (vd_input_read_at(at->from == FROM_SOURCE ? self->source : self->store.input,
                             at->offset + (offset + done - at->start), (uint8_t *)bytes + done,
                             part) != VDIFF_OK)
            return EIO;
    }
    return 0;
}

static vdiff_status finish(vd_expansion *self)
{
    VD_TRY(keep(self, left(self)));
    VD_TRY(vd_store_finish(&self->store));
    free_tools(self);
    if (self->store.size == self->size) {
        self->result = self->store.input;
        return VDIFF_OK;
    }
    self->result = self->view = vdiff_input_from_read_at(read_pieces, self, self->size);
    return vd_input_bind(self->view, self->source->context, self->source->subject);
}

vdiff_status vd_expand(vd_expansion *expansion, const vd_archive_step *step)
{
    const vd_step_traits *const traits = vd_step_traits_of(step->kind);
    if (step->kind == VD_STEP_END)
        return finish(expansion);
    if (expansion->passing && step->kind != VD_STEP_MARK)
        return VDIFF_OK;
    VD_TRY(keep(expansion, step->gap));
    if (step->kind == VD_STEP_MARK)
        return pass_if_lacking(expansion, step);
    if (traits->is_entry)
        return expand_entry(expansion, step);
    if (step->kind == VD_STEP_RECORD)
        return expand_record(expansion, step);
    const bool is_sized = step->kind == VD_STEP_PUFFED || step->kind == VD_STEP_PNG;
    VD_TRY(expand_body(expansion, step, is_sized ? step->packed_size : left(expansion)));
    return skip(expansion, traits->trailer);
}
