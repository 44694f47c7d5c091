#include "base/spool.h"
#include "format/flat_prices.h"
#include "format/lzfu/lzfu.h"

#include <inttypes.h>
#include <stdlib.h>

/* Nothing but literals must still fit the header's 32 bits. */
#define LARGEST_NEW (UINT64_C(3584) * VD_MIB)
#define PIECE (64 * VD_KIB)

typedef struct writer {
    const vd_writer_params *params;
    vd_lzfu_compressor *compressor; /* or NULL, if the parser's instructions are the tokens */
    vd_lzfu_packer packer;
    vd_spool contents;
    size_t checked; /* how much of the spool's tail is in the CRC */
    uint32_t crc;
    /* The latest output, the preset included, with at least the history that references reach. */
    uint8_t latest[4 * VD_LZFU_RING];
    size_t latest_size;
} writer;

/* The general optimal parser looks only so far ahead, which on long runs loses to greedy. The
 * codec's own is exact, so it does the work unless another parser or a finder is asked for. */
static bool codec_parses(const vd_options *options)
{
    return options->parse == VDIFF_PARSE_OPTIMAL ||
           (options->parse == VDIFF_PARSE_AUTO && options->matcher == VDIFF_MATCHER_AUTO);
}

static vdiff_status plan(vd_writer_params *params)
{
    vdiff_context *const context = params->context;
    if (params->facts->old_version.size > 0)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                       "the lzfu format has no old version; give an empty one, such as /dev/null, "
                       "or use the tiny format");
    if (params->facts->new_version.size > LARGEST_NEW)
        return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_NEW,
                       "the lzfu format holds at most %" PRIu64 " bytes; use the native format",
                       LARGEST_NEW);
    params->limits = (vd_limits){.diagonals_only = codec_parses(params->options),
                                 .shortest_copy = VD_LZFU_SHORTEST,
                                 .longest_copy = VD_LZFU_LONGEST,
                                 .history = VD_LZFU_HISTORY,
                                 .preset = vd_lzfu_preset,
                                 .preset_size = VD_LZFU_PRESET_SIZE};
    return VDIFF_OK;
}

static void start_prices(const vd_writer_params *params, vd_prices *prices)
{
    (void)params;
    vd_flat_prices_start(prices, VD_LZFU_LITERAL_BITS * VD_BIT, VD_LZFU_REFERENCE_BITS * VD_BIT);
}

static vdiff_status open_writer(const vd_writer_params *params, void **handle)
{
    writer *const self = *handle = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->params = params;
    memcpy(self->latest, vd_lzfu_preset, VD_LZFU_PRESET_SIZE);
    self->latest_size = VD_LZFU_PRESET_SIZE;
    if (!codec_parses(params->options))
        return VDIFF_OK;
    self->compressor = vd_lzfu_compressor_new(true);
    return self->compressor != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

static vdiff_status settle(writer *self)
{
    const vd_buffer *const tail = &self->contents.tail;
    if (tail->size > self->checked)
        self->crc = vd_lzfu_crc(self->crc, tail->bytes + self->checked, tail->size - self->checked);
    VD_TRY(vd_spool_settle(self->params->context, &self->contents, self->params->memory / 4));
    self->checked = tail->size;
    return vd_progress(self->params->context, 0);
}

/* Of the places that hold a match, the specification takes the oldest. */
static uint16_t oldest_distance(const uint8_t *here, size_t history, size_t length)
{
    const uint8_t *there = here - history;
    while (there[length - 1] != here[length - 1] || memcmp(there, here, length) != 0)
        there = memchr(there + 1, here[0], (size_t)(here - there));
    return (uint16_t)(here - there);
}

static void put_token(writer *self, const uint8_t *bytes, size_t length)
{
    if (self->latest_size + length > sizeof self->latest) {
        memmove(self->latest, self->latest + self->latest_size - VD_LZFU_HISTORY, VD_LZFU_HISTORY);
        self->latest_size = VD_LZFU_HISTORY;
    }
    uint8_t *const here = memcpy(self->latest + self->latest_size, bytes, length);
    vd_lzfu_token token = {bytes[0], (uint8_t)length};
    if (length > 1)
        token.value =
            oldest_distance(here, vd_min_size(self->latest_size, VD_LZFU_HISTORY), length);
    self->latest_size += length;
    vd_lzfu_pack(&self->packer, token, &self->contents.tail);
}

static vdiff_status put_instructions(writer *self, const vd_segment *segment)
{
    const uint8_t *bytes = segment->target;
    for (size_t i = 0; i < segment->count; i++) {
        const vd_instruction *const next = &segment->instructions[i];
        const size_t step = next->kind == VDIFF_INSERT ? 1 : (size_t)next->length;
        for (const uint8_t *const end = bytes + next->length; bytes < end; bytes += step) {
            put_token(self, bytes, step);
            if (self->contents.tail.size - self->checked >= PIECE)
                VD_TRY(settle(self));
        }
    }
    return VDIFF_OK;
}

static vdiff_status write_segment(void *handle, const vd_segment *segment)
{
    writer *const self = handle;
    if (self->compressor == NULL)
        return put_instructions(self, segment);
    for (size_t done = 0; done < segment->size; done += PIECE) {
        vd_lzfu_compress(self->compressor, segment->target + done,
                         vd_min_size(segment->size - done, PIECE), &self->contents.tail);
        VD_TRY(settle(self));
    }
    return VDIFF_OK;
}

static vdiff_status finish(void *handle)
{
    writer *const self = handle;
    const uint64_t raw_size = self->params->facts->new_version.size;
    if (self->compressor != NULL)
        vd_lzfu_compress_end(self->compressor, &self->contents.tail);
    else
        vd_lzfu_pack(&self->packer, VD_LZFU_END, &self->contents.tail);
    VD_TRY(settle(self));
    uint8_t header[VD_LZFU_HEADER_SIZE];
    vd_store32(header, (uint32_t)(VD_LZFU_COUNTED_HEADER + vd_spool_size(&self->contents)));
    vd_store32(header + 4, (uint32_t)raw_size);
    vd_store32(header + 8, VD_LZFU_COMPRESSED);
    vd_store32(header + 12, self->crc);
    vd_count_stream(self->params->facts, "contents", raw_size, vd_spool_size(&self->contents));
    self->params->facts->verified = VD_LZFU_VERIFIED;
    self->params->facts->apply_memory = vd_executor_memory(vd_min64(VD_LZFU_HISTORY, raw_size), 0);
    VD_TRY(vd_output_write(self->params->patch, header, sizeof header));
    return vd_spool_write_out(&self->contents, self->params->patch);
}

static void close_writer(void *handle)
{
    writer *const self = handle;
    free(self->compressor);
    vd_spool_close(&self->contents);
    free(self);
}

const vd_format_writer vd_lzfu_format = {
    .plan = plan,
    .prices_size = sizeof(vd_flat_prices),
    .start_prices = start_prices,
    .open = open_writer,
    .write = write_segment,
    .finish = finish,
    .close = close_writer,
};
