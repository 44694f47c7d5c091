#include "base/spool.h"
#include "codec/lzfu.h"
#include "format/flat_prices.h"
#include "format/tiny/in_place.h"
#include "format/tiny/steps.h"
#include "format/tiny/tiny.h"

#include <inttypes.h>
#include <stdlib.h>
#include <zlib.h>

#define PIECE VD_TINY_LONGEST_PIECE
/* Thumb code has a call of under this distance every 100 bytes or so, and noise one in 8000. */
#define NEAR_CALL (UINT32_C(1) << 19)
#define BYTES_PER_CALL 1024

typedef struct writer {
    const vd_writer_params *params;
    vd_tiny_steps steps;
    vd_buffer literals; /* waiting for the diagonal that follows them */
    vd_lzfu_compressor *compressor;
    vd_buffer packed;
    uint32_t crc; /* of the patch so far */

    /* In place, the patch is held back until the lift that it needs is known. */
    bool in_place;
    vtiny_layout widest;
    vtiny_layout layout;
    uint64_t lost; /* bytes that are inserted because their source is overwritten */
    vd_spool held;
} writer;

typedef struct tiny_prices {
    vd_flat_prices flat;
    vtiny_layout widest; /* zeroed unless in place */
} tiny_prices;

static vdiff_status plan(vd_writer_params *params)
{
    const vd_facts *const facts = params->facts;
    const bool old_fits = facts->old_version.size <= VD_TINY_LARGEST_FILE;
    if (!old_fits || facts->new_version.size > VD_TINY_LARGEST_FILE)
        return vd_fail(params->context, VDIFF_ERROR_LIMIT,
                       old_fits ? VDIFF_SUBJECT_NEW : VDIFF_SUBJECT_OLD,
                       "the tiny format is for files under 4 GiB; use the native format");
    params->limits = (vd_limits){
        .source_copies = true, .mends = true, .shortest_copy = 4, .longest_copy = UINT64_MAX};
    return vd_tiny_is_in_place(params) ? vd_tiny_check_slot(params) : VDIFF_OK;
}

/* A copy costs a step, a jump and perhaps a distance, each byte at the flat price of a copy. */
static vd_copy_price price_copy(const vd_prices *prices, const vd_recent *recent,
                                const vd_instruction *copy, uint64_t position, uint64_t inserted)
{
    const uint64_t diagonal = copy->address - position;
    const uint32_t distance =
        vd_min32(vd_tiny_fold((uint32_t)(diagonal - recent->main_offset)),
                 vd_tiny_fold((uint32_t)(diagonal - recent->copies[0].offset)));
    const unsigned bytes = 2 + (distance > 0 ? vd_tiny_number_size(distance) : 0);
    const vtiny_layout *const widest = &((const tiny_prices *)prices)->widest;
    (void)inserted;
    /* A copy that is nearly within reach is still worth having, for the end of each sector. */
    if (widest->lift > 0 && copy->address + widest->lift <= position)
        return (vd_copy_price){VD_PRICE_FORBIDDEN, 0};
    return (vd_copy_price){bytes * ((const vd_flat_prices *)prices)->copy, 0};
}

/* About what each takes once LZFu has been at it. */
static void start_prices(const vd_writer_params *params, vd_prices *prices)
{
    ((tiny_prices *)prices)->widest =
        vd_tiny_is_in_place(params) ? vd_tiny_widest_layout(params) : (vtiny_layout){0};
    vd_flat_prices_start(prices, 7 * VD_BIT, 10 * VD_BIT);
    prices->price_copy = price_copy;
    prices->mend_first_wrong = 10 * VD_BIT;
    prices->mend_next_wrong = 8 * VD_BIT;
}

static vdiff_status put(writer *self, const uint8_t *bytes, size_t size)
{
    if (size > 0)
        self->crc = (uint32_t)crc32_z(self->crc, bytes, size);
    if (!self->in_place)
        return vd_output_write(self->params->patch, bytes, size);
    vd_buffer_put(&self->held.tail, bytes, size);
    return vd_spool_settle(self->params->context, &self->held, self->params->memory / 4);
}

static vdiff_status put_crc(writer *self)
{
    uint8_t bytes[4];
    vd_store32(bytes, self->crc);
    self->layout.identity += self->crc;
    return put(self, bytes, sizeof bytes);
}

static uint64_t count_near_calls(const uint8_t *bytes, size_t size)
{
    uint64_t count = 0;
    for (size_t at = 0; at + 4 <= size; at += 2) {
        const uint32_t word = vd_load32(bytes + at);
        count += vtiny_is_call(word) && vtiny_call_distance(word) + NEAR_CALL < 2 * NEAR_CALL;
    }
    return count;
}

/* Stores a version's size and CRC, and whether it looks like Thumb code. */
static vdiff_status describe(vdiff_input *version, uint8_t fields[8], bool *thumb)
{
    uint8_t piece[32 * VD_KIB];
    uLong crc = 0;
    uint64_t calls = 0;
    for (uint64_t offset = 0; offset < version->size; offset += sizeof piece) {
        const size_t size = vd_min_size(version->size - offset, sizeof piece);
        VD_TRY(vd_input_read_at(version, offset, piece, size));
        VD_TRY(vd_progress(version->context, 0));
        crc = crc32_z(crc, piece, size);
        calls += count_near_calls(piece, size);
    }
    vd_store32(fields, (uint32_t)version->size);
    vd_store32(fields + 4, (uint32_t)crc);
    *thumb = calls > version->size / BYTES_PER_CALL;
    return VDIFF_OK;
}

static vdiff_status open_writer(const vd_writer_params *params, void **handle)
{
    writer *const self = *handle = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->params = params;
    self->in_place = vd_tiny_is_in_place(params);
    if (self->in_place) {
        self->widest = vd_tiny_widest_layout(params);
        self->layout.sector_size = self->layout.lift = self->widest.sector_size;
    }
    self->compressor = vd_lzfu_compressor_new(false);
    if (self->compressor == NULL)
        return VDIFF_ERROR_MEMORY;
    VD_TRY(vd_cache_open(&self->steps.old_version, params->old_version));
    uint8_t header[VTINY_HEADER_SIZE - 4] = VTINY_MAGIC;
    bool old_is_thumb;
    bool new_is_thumb;
    VD_TRY(describe(params->old_version, header + 6, &old_is_thumb));
    VD_TRY(describe(params->new_version, header + 14, &new_is_thumb));
    self->steps.thumb = old_is_thumb && new_is_thumb;
    header[4] = VTINY_VERSION;
    header[5] = self->steps.thumb ? VTINY_FEATURE_THUMB : 0;
    VD_TRY(put(self, header, sizeof header));
    return put_crc(self);
}

static vdiff_status drain(writer *self, bool last)
{
    vd_buffer *const steps = &self->steps.bytes;
    VD_TRY(vd_buffer_status(&self->literals));
    VD_TRY(vd_buffer_status(steps));
    VD_TRY(self->steps.old_version.status);
    if (steps->size < PIECE && !last)
        return VDIFF_OK;
    vd_lzfu_compress(self->compressor, steps->bytes, steps->size, &self->packed);
    if (last)
        vd_lzfu_compress_end(self->compressor, &self->packed);
    VD_TRY(vd_buffer_status(&self->packed));
    vd_count_stream(self->params->facts, VD_TINY_STREAM, steps->size, self->packed.size);
    VD_TRY(put(self, self->packed.bytes, self->packed.size));
    steps->size = self->packed.size = 0;
    return vd_progress(self->params->context, 0);
}

static void jump(writer *self, uint32_t diagonal)
{
    vd_tiny_jump(&self->steps, self->literals.bytes, self->literals.size, diagonal);
    self->literals.size = 0;
}

/* `known` bytes of `base` and `target` can be read. */
static vdiff_status put_instruction(writer *self, const vd_instruction *next, const uint8_t *base,
                                    const uint8_t *target, size_t known)
{
    const uint32_t diagonal =
        (uint32_t)(next->address - self->steps.position - self->literals.size);
    if (next->kind != VDIFF_INSERT && (self->literals.size > 0 || diagonal != self->steps.diagonal))
        jump(self, diagonal);
    for (size_t done = 0; done < next->length; done += PIECE) {
        const size_t size = vd_min_size(next->length - done, PIECE);
        if (self->literals.size + size > PIECE)
            jump(self, self->steps.diagonal);
        if (next->kind == VDIFF_INSERT)
            vd_buffer_put(&self->literals, target + done, size);
        else
            vd_tiny_follow(&self->steps, base + done, target + done, size, known - done);
        VD_TRY(drain(self, false));
    }
    return VDIFF_OK;
}

/* Inserts what a copy could not read in place. */
static vdiff_status put_in_place(writer *self, const vd_instruction *copy, const uint8_t *base,
                                 const uint8_t *target)
{
    for (size_t done = 0; done < copy->length;) {
        const uint32_t position = self->steps.position + (uint32_t)self->literals.size;
        const uint32_t address = (uint32_t)(copy->address + done);
        const size_t left = (size_t)copy->length - done;
        bool readable = false;
        const size_t size = vd_tiny_split_copy(&self->widest, position, address, left, &readable);
        if (readable)
            self->layout.lift = vd_max32(
                self->layout.lift, vd_tiny_lift_for(self->layout.sector_size, position, address));
        else
            self->lost += size;
        const vd_instruction part = {address, size, readable ? copy->kind : VDIFF_INSERT};
        VD_TRY(put_instruction(self, &part, base + done, target + done, left));
        done += size;
    }
    return VDIFF_OK;
}

static vdiff_status write_segment(void *handle, const vd_segment *segment)
{
    writer *const self = handle;
    const vd_instruction *next = segment->instructions;
    for (size_t at = 0; at < segment->size; at += (size_t)next++->length) {
        const uint8_t *const base = next->kind == VDIFF_MEND ? segment->base : segment->target;
        if (self->in_place && next->kind != VDIFF_INSERT)
            VD_TRY(put_in_place(self, next, base + at, segment->target + at));
        else
            VD_TRY(
                put_instruction(self, next, base + at, segment->target + at, (size_t)next->length));
    }
    return VDIFF_OK;
}

static vdiff_status release_held(writer *self)
{
    const vd_writer_params *const params = self->params;
    const uint64_t size = vd_spool_size(&self->held);
    uint8_t header[VTINY_HEADER_SIZE] = VTINY_MAGIC;
    header[4] = VTINY_VERSION;
    header[5] = VTINY_FEATURE_IN_PLACE;
    vd_store32(header + 6, self->layout.sector_size);
    vd_store32(header + 10, self->layout.lift);
    vd_store32(header + 14, (uint32_t)size);
    vd_store32(header + 18, self->layout.identity);
    vd_store32(header + 22, vtiny_crc(0, header, 22));
    vd_tiny_note_layout(params->facts, &self->layout);
    if (self->lost > vd_max64(size / 4, self->layout.sector_size))
        vd_notice(params->context, VDIFF_NOTE, VDIFF_SUBJECT_NEW, VDIFF_REMEDY_NONE,
                  "%" PRIu64 " bytes moved too far up to be copied in place; "
                  "more spare sectors would make the patch smaller",
                  self->lost);
    VD_TRY(vd_output_write(params->patch, header, sizeof header));
    return vd_spool_write_out(&self->held, params->patch);
}

static vdiff_status finish(void *handle)
{
    writer *const self = handle;
    vd_facts *const facts = self->params->facts;
    jump(self, self->steps.diagonal);
    VD_TRY(drain(self, true));
    facts->verified = VD_TINY_VERIFIED;
    facts->apply_memory = vd_executor_memory(0, vd_tiny_reader_memory());
    VD_TRY(put_crc(self));
    return self->in_place ? release_held(self) : VDIFF_OK;
}

static void close_writer(void *handle)
{
    writer *const self = handle;
    vd_cache_close(&self->steps.old_version);
    vd_buffer_free(&self->steps.bytes);
    vd_buffer_free(&self->literals);
    vd_buffer_free(&self->packed);
    vd_spool_close(&self->held);
    free(self->compressor);
    free(self);
}

const vd_format_writer vd_tiny_format = {
    .plan = plan,
    .prices_size = sizeof(tiny_prices),
    .start_prices = start_prices,
    .open = open_writer,
    .write = write_segment,
    .finish = finish,
    .close = close_writer,
};
