/* Writes BSDIFF40. */
#include "format/bsdiff/streams.h"
#include "format/flat_prices.h"

#include <stdlib.h>

/* Since its security fixes, bspatch refuses a length that does not fit in an int. */
#define LONGEST_LENGTH INT32_MAX
/* Fewer bytes take less room among the inserts than their triple would. */
#define SHORTEST_MEND 24
#define PIECE (8 * VD_KIB)

typedef struct writer {
    const vd_writer_params *params;
    vd_bsdiff_streams streams;
    /* The triple that is still growing. */
    uint64_t address;
    uint64_t mended;
    uint64_t inserted;
} writer;

static vdiff_status plan(vd_writer_params *params)
{
    params->limits = (vd_limits){.source_copies = true,
                                 .mends = true,
                                 .diagonals_only = true,
                                 .shortest_copy = 4,
                                 .longest_copy = UINT64_MAX};
    return VDIFF_OK;
}

static void start_prices(const vd_writer_params *params, vd_prices *prices)
{
    (void)params;
    vd_flat_prices_start(prices, 5 * VD_BIT, 48 * VD_BIT);
}

static vdiff_status open_writer(const vd_writer_params *params, void **handle)
{
    writer *const self = *handle = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->params = params;
    vd_bsdiff_streams_open(&self->streams, params);
    return VDIFF_OK;
}

static vdiff_status end_triple(writer *self, uint64_t next_address)
{
    const uint64_t end = self->address + self->mended;
    uint8_t triple[VD_BSDIFF_TRIPLE_SIZE];
    vd_store64(triple, self->mended);
    vd_store64(triple + 8, self->inserted);
    vd_store64(triple + 16,
               next_address >= end ? next_address - end : (end - next_address) | VD_BSDIFF_SIGN);
    self->address = next_address;
    self->mended = self->inserted = 0;
    return vd_bsdiff_streams_put(&self->streams, VD_BSDIFF_CONTROL, triple, sizeof triple);
}

static vdiff_status put_insert(writer *self, const uint8_t *bytes, size_t length)
{
    if (self->inserted + length > LONGEST_LENGTH)
        VD_TRY(end_triple(self, self->address + self->mended));
    self->inserted += length;
    return vd_bsdiff_streams_put(&self->streams, VD_BSDIFF_INSERTS, bytes, length);
}

static vdiff_status put_mend(writer *self, uint64_t address, const uint8_t *base,
                             const uint8_t *target, size_t length)
{
    if (self->inserted > 0 || address != self->address + self->mended ||
        self->mended + length > LONGEST_LENGTH)
        VD_TRY(end_triple(self, address));
    self->mended += length;
    for (size_t done = 0; done < length; done += PIECE) {
        uint8_t differences[PIECE];
        const size_t size = vd_min_size(length - done, PIECE);
        for (size_t i = 0; i < size; i++)
            differences[i] = (uint8_t)(target[done + i] - base[done + i]);
        VD_TRY(vd_bsdiff_streams_put(&self->streams, VD_BSDIFF_DIFFERENCES, differences, size));
    }
    return VDIFF_OK;
}

static bool is_worth_a_triple(const writer *self, const vd_instruction *next)
{
    return next->kind != VDIFF_INSERT &&
           (next->length >= SHORTEST_MEND ||
            (self->inserted == 0 && next->address == self->address + self->mended));
}

static vdiff_status write_segment(void *handle, const vd_segment *segment)
{
    size_t at = 0;
    for (size_t i = 0; i < segment->count; i++) {
        const vd_instruction *const next = &segment->instructions[i];
        const uint8_t *const target = segment->target + at;
        const uint8_t *const base = next->kind == VDIFF_MEND ? segment->base + at : target;
        const size_t length = (size_t)next->length;
        VD_TRY(is_worth_a_triple(handle, next)
                   ? put_mend(handle, next->address, base, target, length)
                   : put_insert(handle, target, length));
        at += length;
    }
    return VDIFF_OK;
}

static vdiff_status finish(void *handle)
{
    writer *const self = handle;
    vd_facts *const facts = self->params->facts;
    const vd_bsdiff_encoder *const encoders = self->streams.encoders;
    uint8_t header[VD_BSDIFF40_HEADER_SIZE] = VD_BSDIFF40_MAGIC;
    if (self->mended + self->inserted > 0)
        VD_TRY(end_triple(self, self->address + self->mended));
    VD_TRY(vd_bsdiff_streams_finish(&self->streams));
    vd_store64(header + 8, vd_spool_size(&encoders[VD_BSDIFF_CONTROL].spool));
    vd_store64(header + 16, vd_spool_size(&encoders[VD_BSDIFF_DIFFERENCES].spool));
    vd_store64(header + 24, facts->new_version.size);
    VD_TRY(vd_output_write(self->params->patch, header, sizeof header));
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++)
        VD_TRY(vd_spool_write_out(&encoders[i].spool, self->params->patch));
    facts->verified = 0;
    facts->apply_memory = vd_executor_memory(0, vd_bsdiff_reader_memory(VD_BSDIFF_STREAMS));
    return VDIFF_OK;
}

static void close_writer(void *handle)
{
    writer *const self = handle;
    vd_bsdiff_streams_close(&self->streams);
    free(self);
}

const vd_format_writer vd_bsdiff_format = {
    .plan = plan,
    .prices_size = sizeof(vd_flat_prices),
    .start_prices = start_prices,
    .open = open_writer,
    .write = write_segment,
    .finish = finish,
    .close = close_writer,
};
