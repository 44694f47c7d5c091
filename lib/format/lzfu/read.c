#include "base/hash.h"
#include "format/lzfu/lzfu.h"
#include "format/padding.h"

/* A control byte and a reference. */
#define LARGEST_TOKEN 3

typedef struct decoder {
    vdiff_context *context;
    vd_reader *patch;
    vd_executor *executor;
    uint64_t left; /* of the contents */
    uint32_t crc;
    vd_lzfu_unpacker unpacker;
    bool ended;
} decoder;

bool vd_lzfu_recognises(const uint8_t *head, size_t size)
{
    return size >= 12 &&
           (vd_load32(head + 8) == VD_LZFU_COMPRESSED || vd_load32(head + 8) == VD_LZFU_STORED);
}

/* Shows at least `wanted` bytes of the contents, or all that are left. */
static vdiff_status peek(decoder *self, size_t wanted, const uint8_t **bytes, size_t *size)
{
    wanted = vd_min_size(self->left, wanted);
    VD_TRY(vd_reader_peek(self->patch, wanted, bytes, size));
    *size = vd_min_size(self->left, *size);
    return *size >= wanted ? VDIFF_OK : vd_cut_short(self->context);
}

static void consume(decoder *self, const uint8_t *bytes, size_t size)
{
    self->crc = vd_lzfu_crc(self->crc, bytes, size);
    self->left -= size;
    vd_reader_consume(self->patch, size);
}

/* What comes from before the output is an insert: the preset, and zeros before that. */
static vdiff_status run_reference(decoder *self, unsigned distance, unsigned length)
{
    uint64_t position = vd_executor_position(self->executor);
    for (; length > 0 && position < distance; length--, position++) {
        const uint64_t before = distance - position;
        const uint8_t byte =
            before <= VD_LZFU_PRESET_SIZE ? vd_lzfu_preset[VD_LZFU_PRESET_SIZE - before] : 0;
        VD_TRY(vd_execute_insert(self->executor, &byte, 1));
    }
    return length == 0 ? VDIFF_OK
                       : vd_execute_copy_target(self->executor, position - distance, length);
}

static vdiff_status run_tokens(decoder *self)
{
    const uint8_t *bytes;
    size_t size;
    VD_TRY(peek(self, LARGEST_TOKEN, &bytes, &size));
    vd_cursor contents = vd_cursor_over(bytes, size);
    do {
        const vd_lzfu_token token = vd_lzfu_unpack(&self->unpacker, &contents);
        const uint8_t literal = (uint8_t)token.value;
        if (contents.failed)
            return vd_damaged(self->context, "it has no end marker");
        if (token.length == 1)
            VD_TRY(vd_execute_insert(self->executor, &literal, 1));
        else if (token.value > 0)
            VD_TRY(run_reference(self, token.value, token.length));
        else
            self->ended = true;
    } while (!self->ended && contents.left >= LARGEST_TOKEN);
    consume(self, bytes, size - contents.left);
    return VDIFF_OK;
}

/* Goes through the rest of the contents: the data if `is_data`, or else padding. */
static vdiff_status read_rest(decoder *self, bool is_data)
{
    while (self->left > 0) {
        const uint8_t *bytes;
        size_t size;
        VD_TRY(peek(self, 1, &bytes, &size));
        if (is_data)
            VD_TRY(vd_execute_insert(self->executor, bytes, size));
        consume(self, bytes, size);
    }
    /* Mail formats pad the stream itself, too. */
    return vd_skip_padding(self->patch);
}

/* The specification's compressor codes empty data as one NUL. */
static vdiff_status skip_lone_nul(decoder *self)
{
    const uint8_t *bytes;
    size_t size;
    VD_TRY(peek(self, LARGEST_TOKEN, &bytes, &size));
    vd_cursor contents = vd_cursor_over(bytes, size);
    vd_lzfu_unpacker after = self->unpacker;
    const vd_lzfu_token token = vd_lzfu_unpack(&after, &contents);
    if (token.length == 1 && token.value == 0) {
        self->unpacker = after;
        consume(self, bytes, size - contents.left);
    }
    return VDIFF_OK;
}

static vdiff_status read_compressed(decoder *self, uint32_t crc)
{
    const uint64_t size = vd_executor_facts(self->executor)->new_version.size;
    if (size == 0)
        VD_TRY(skip_lone_nul(self));
    while (!self->ended)
        VD_TRY(run_tokens(self));
    VD_TRY(read_rest(self, false));
    if (!vd_check_passes(self->crc == crc))
        return vd_damaged(self->context, "its CRC does not match");
    if (vd_executor_position(self->executor) < size)
        return vd_damaged(self->context, "it writes less than its stated size");
    return VDIFF_OK;
}

/* Writers disagree on whether each size counts the header. Where the two do not name one length,
 * the data is all the rest of the input, as the specification would have it. */
static vdiff_status measure_stored(decoder *self, uint64_t raw_size)
{
    if (self->left == raw_size)
        return VDIFF_OK;
    VD_TRY(vd_reader_spool(self->patch));
    const uint64_t present = self->patch->end - self->patch->offset - VD_LZFU_HEADER_SIZE;
    if (present < self->left ||
        (present < raw_size && present + VD_LZFU_COUNTED_HEADER != raw_size))
        return vd_cut_short(self->context);
    self->left = present;
    return VDIFF_OK;
}

vdiff_status vd_lzfu_read(vdiff_context *context, vd_reader *patch, vd_executor *executor)
{
    const uint8_t *header;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_LZFU_HEADER_SIZE, &header, &size));
    if (size < VD_LZFU_HEADER_SIZE)
        return vd_cut_short(context);
    const uint32_t raw_size = vd_load32(header + 4);
    const uint32_t crc = vd_load32(header + 12);
    const bool stored = vd_load32(header + 8) == VD_LZFU_STORED;
    decoder self = {.context = context,
                    .patch = patch,
                    .executor = executor,
                    .left = vd_saturating_sub(vd_load32(header), VD_LZFU_COUNTED_HEADER)};
    if (stored)
        VD_TRY(measure_stored(&self, raw_size));
    else if (raw_size > self.left * VD_LZFU_GROUP_TOKENS * VD_LZFU_LONGEST / VD_LZFU_LARGEST_GROUP)
        return vd_damaged(context, "its stated sizes do not go together");
    vd_reader_consume(patch, VD_LZFU_HEADER_SIZE);
    vd_facts *const facts = vd_executor_facts(executor);
    facts->old_version.size = 0;
    facts->new_version.size = stored ? self.left : raw_size;
    facts->verified = stored ? VDIFF_VERIFIED_OLD : VD_LZFU_VERIFIED;
    vd_count_stream(facts, "contents", facts->new_version.size, self.left);
    VD_TRY(vd_executor_start(executor));
    VD_TRY(vd_executor_reserve(executor, stored ? 0 : VD_LZFU_HISTORY, 0));
    if (!vd_executor_wants_instructions(executor))
        return VDIFF_OK;
    return stored ? read_rest(&self, true) : read_compressed(&self, crc);
}
