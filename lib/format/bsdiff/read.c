#include "format/bsdiff/body.h"
#include "format/bsdiff/bsdiff.h"

#include <stdlib.h>

#define BSDIFF43_MAGIC "ENDSLEY/BSDIFF43"
#define BSDIFF43_HEADER_SIZE 24
/* Triples that only seek cost almost nothing to store and produce nothing, so there may be only
 * this many more of them than bytes of output. */
#define SPARE_SEEKS 65536
/* Writers leave triples and bytes that bspatch never reads. A stream may have this many more of
 * those than NEW has bytes: one bzip2 block of a few dozen bytes can hold 46 MB. */
#define SPARE_BYTES (64 * VD_MIB)
/* What libbz2 allocates for the largest blocks, and the buffers around it. zlib needs less. */
#define STREAM_MEMORY (3800 * VD_KIB)

typedef struct patcher {
    vdiff_context *context;
    vd_executor *executor;
    size_t stream_count;
    vd_reader blocks[VD_BSDIFF_STREAMS];
    vd_bsdiff_body bodies[VD_BSDIFF_STREAMS];
    uint64_t raw_sizes[VD_BSDIFF_STREAMS];
    int64_t address; /* may be outside OLD, on either side */
    uint64_t seeks;
} patcher;

static bool starts_with(const uint8_t *head, size_t size, const char *magic)
{
    return size >= strlen(magic) && memcmp(head, magic, strlen(magic)) == 0;
}

bool vd_bsdiff_recognises(const uint8_t *head, size_t size)
{
    return starts_with(head, size, VD_BSDIFF40_MAGIC) || starts_with(head, size, BSDIFF43_MAGIC);
}

uint64_t vd_bsdiff_reader_memory(size_t streams)
{
    return streams * STREAM_MEMORY;
}

static int64_t number_at(const uint8_t *bytes)
{
    const uint64_t stored = vd_load64(bytes);
    const int64_t magnitude = (int64_t)(stored & ~VD_BSDIFF_SIGN);
    return (stored & VD_BSDIFF_SIGN) != 0 ? -magnitude : magnitude;
}

static vdiff_status take(patcher *self, vd_bsdiff_stream stream, uint64_t wanted,
                         const uint8_t **bytes, size_t *size)
{
    VD_TRY(vd_bsdiff_body_take(&self->bodies[self->stream_count == 1 ? 0 : stream], wanted, bytes,
                               size));
    self->raw_sizes[stream] += *size;
    return VDIFF_OK;
}

static vdiff_status add_stream(patcher *self, vd_bsdiff_stream stream, uint8_t *restrict sums,
                               size_t count)
{
    for (size_t size; count > 0; count -= size, sums += size) {
        const uint8_t *bytes;
        VD_TRY(take(self, stream, count, &bytes, &size));
        for (size_t i = 0; i < size; i++)
            sums[i] = (uint8_t)(sums[i] + bytes[i]);
    }
    return VDIFF_OK;
}

static vdiff_status correct(void *user, uint8_t *bytes, size_t size)
{
    return add_stream(user, VD_BSDIFF_DIFFERENCES, bytes, size);
}

static vdiff_status insert(patcher *self, vd_bsdiff_stream stream, uint64_t length)
{
    for (size_t size; length > 0; length -= size) {
        const uint8_t *bytes;
        VD_TRY(take(self, stream, length, &bytes, &size));
        VD_TRY(vd_execute_insert(self->executor, bytes, size));
    }
    return VDIFF_OK;
}

static vdiff_status mend_inside(patcher *self, uint64_t address, uint64_t length)
{
    VD_TRY(vd_execute_mend(self->executor, address, length, correct, self));
    for (size_t size; vd_executor_is_listing(self->executor) && length > 0; length -= size) {
        const uint8_t *unused;
        VD_TRY(take(self, VD_BSDIFF_DIFFERENCES, length, &unused, &size));
    }
    return VDIFF_OK;
}

/* Outside OLD the bytes count as zeros, so there the differences are the output. */
static vdiff_status mend(patcher *self, uint64_t length)
{
    const uint64_t before = self->address < 0 ? vd_min64(0 - (uint64_t)self->address, length) : 0;
    const uint64_t address = self->address < 0 ? 0 : (uint64_t)self->address;
    const uint64_t inside =
        vd_min64(length - before, vd_saturating_sub(vd_executor_old_size(self->executor), address));
    VD_TRY(insert(self, VD_BSDIFF_DIFFERENCES, before));
    if (inside > 0)
        VD_TRY(mend_inside(self, address, inside));
    return insert(self, VD_BSDIFF_DIFFERENCES, length - before - inside);
}

static uint64_t bytes_to_come(const patcher *self)
{
    return vd_executor_facts(self->executor)->new_version.size -
           vd_executor_position(self->executor);
}

static vdiff_status run_triple(patcher *self)
{
    uint8_t triple[VD_BSDIFF_TRIPLE_SIZE] = {0};
    VD_TRY(add_stream(self, VD_BSDIFF_CONTROL, triple, sizeof triple));
    const int64_t mended = number_at(triple);
    const int64_t inserted = number_at(triple + 8);
    int64_t next_address;
    if (mended < 0 || inserted < 0)
        return vd_damaged(self->context, "a length is negative");
    VD_TRY(vd_executor_expect(self->executor, (uint64_t)mended + (uint64_t)inserted));
    /* The last seek leads nowhere, and some writers leave anything there. */
    const bool is_last = (uint64_t)mended + (uint64_t)inserted == bytes_to_come(self);
    if (__builtin_add_overflow(self->address, mended, &next_address) ||
        __builtin_add_overflow(next_address, is_last ? 0 : number_at(triple + 16), &next_address))
        return vd_damaged(self->context, "a position in the old version overflows");
    if (mended == 0 && inserted == 0 &&
        ++self->seeks > vd_executor_position(self->executor) + SPARE_SEEKS)
        return vd_damaged(self->context, "it keeps seeking and writes nothing");
    VD_TRY(mend(self, (uint64_t)mended));
    self->address = next_address;
    return insert(self, VD_BSDIFF_INSERTS, (uint64_t)inserted);
}

static vdiff_status start(patcher *self, int64_t new_size, size_t stream_count)
{
    if (new_size < 0)
        return vd_damaged(self->context, "its stated size is negative");
    self->stream_count = stream_count;
    vd_executor_facts(self->executor)->new_version.size = (uint64_t)new_size;
    vd_executor_facts(self->executor)->verified = 0;
    VD_TRY(vd_executor_start(self->executor));
    return vd_executor_reserve(self->executor, 0, vd_bsdiff_reader_memory(stream_count));
}

static vdiff_status open_bsdiff40(patcher *self, vd_reader *patch)
{
    uint8_t header[VD_BSDIFF40_HEADER_SIZE];
    VD_TRY(vd_reader_spool(patch));
    VD_TRY(vd_reader_read(patch, header, sizeof header));
    uint64_t bounds[VD_BSDIFF_STREAMS + 1] = {patch->offset, [VD_BSDIFF_STREAMS] = patch->end};
    for (size_t i = 1; i < VD_BSDIFF_STREAMS; i++) {
        const int64_t size = number_at(header + 8 * i);
        if (size < 0)
            return vd_damaged(self->context, "the size of a block is negative");
        if ((uint64_t)size > patch->end - bounds[i - 1])
            return vd_cut_short(self->context);
        bounds[i] = bounds[i - 1] + (uint64_t)size;
    }
    VD_TRY(start(self, number_at(header + 24), VD_BSDIFF_STREAMS));
    vd_bsdiff_coding coding;
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++)
        VD_TRY(vd_reader_open_range(&self->blocks[i], patch->input, bounds[i], bounds[i + 1]));
    VD_TRY(vd_bsdiff_find_coding(&self->blocks[VD_BSDIFF_CONTROL], bytes_to_come(self), &coding));
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++)
        vd_bsdiff_body_open(&self->bodies[i], &self->blocks[i], coding);
    return VDIFF_OK;
}

static vdiff_status open_bsdiff43(patcher *self, vd_reader *patch)
{
    uint8_t header[BSDIFF43_HEADER_SIZE];
    VD_TRY(vd_reader_read(patch, header, sizeof header));
    /* go-bsdiff has the same magic, and stores the size big-endian. */
    const uint64_t stored = vd_load64(header + 16);
    const uint64_t swapped = __builtin_bswap64(stored);
    const bool big_endian =
        stored > VD_BSDIFF_PLAUSIBLE_SIZE && swapped <= VD_BSDIFF_PLAUSIBLE_SIZE;
    VD_TRY(start(self, big_endian ? (int64_t)swapped : number_at(header + 16), 1));
    vd_bsdiff_coding coding;
    VD_TRY(vd_bsdiff_find_coding(patch, bytes_to_come(self), &coding));
    vd_bsdiff_body_open(&self->bodies[0], patch, coding);
    return VDIFF_OK;
}

static vdiff_status run(patcher *self, vd_reader *patch)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    VD_TRY(starts_with(head, size, BSDIFF43_MAGIC) ? open_bsdiff43(self, patch)
                                                   : open_bsdiff40(self, patch));
    if (!vd_executor_wants_instructions(self->executor))
        return VDIFF_OK;
    while (bytes_to_come(self) > 0)
        VD_TRY(run_triple(self));
    for (size_t i = 0; i < self->stream_count; i++)
        VD_TRY(vd_bsdiff_body_finish(&self->bodies[i],
                                     vd_executor_position(self->executor) + SPARE_BYTES));
    for (vd_bsdiff_stream i = 0; i < VD_BSDIFF_STREAMS; i++)
        vd_count_stream(vd_executor_facts(self->executor),
                        self->stream_count == 1 ? "records" : vd_bsdiff_stream_name(i),
                        self->raw_sizes[i], self->bodies[i].stored_size);
    return VDIFF_OK;
}

vdiff_status vd_bsdiff_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    patcher *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->executor = executor;
    const vdiff_status status = run(self, patch);
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bsdiff_body_close(&self->bodies[i]);
        vd_reader_close(&self->blocks[i]);
    }
    free(self);
    return status;
}
