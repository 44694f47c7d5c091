#include "format/native/block.h"

#include "codec/pack.h"
#include "os/threads.h"

#define CODEC_BITS 2
/* Below this no compressor makes up for its own header. */
#define WORTH_PACKING 24
#define WORTH_THREADS (32 * VD_KIB)
#define PACKING_THREADS 3
#define TRIAL_LEVEL 1

typedef enum codec {
    STORED,
    ZSTD,
    XZ
} codec;

static const char *const group_names[VD_GROUPS] = {"instructions", "literals", "corrections"};
static const vd_stream first_stream_of[VD_GROUPS + 1] = {VD_STREAM_HEADS, VD_STREAM_LITERALS,
                                                         VD_STREAM_GAPS, VD_STREAMS};
static const char *const stream_names[VD_STREAMS] = {
    "instruction kinds", "insert lengths",  "copy lengths",    "address sizes",   "address bits",
    "literals",          "correction gaps", "correction runs", "correction bytes"};

void vd_draft_free(vd_draft *draft)
{
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        vd_buffer_free(&draft->plain[stream]);
    for (vd_group group = 0; group < VD_GROUPS; group++)
        vd_buffer_free(&draft->coded[group]);
}

typedef struct packer {
    const vd_draft *draft;
    vd_packing packing;
    vd_stream queue[VD_STREAMS]; /* the largest first */
    size_t queued;
    codec codecs[VD_STREAMS];
    vd_buffer packed[VD_STREAMS];
} packer;

static const vd_buffer *stored_form(const packer *self, vd_stream stream)
{
    return self->codecs[stream] == STORED ? &self->draft->plain[stream] : &self->packed[stream];
}

static vdiff_status try_codec(packer *self, vd_stream stream, codec tried)
{
    const vd_buffer *const raw = &self->draft->plain[stream];
    const size_t memory = self->packing.memory / PACKING_THREADS;
    vd_buffer result = {0};
    const vdiff_status status = tried == XZ
                                    ? vd_pack_xz(raw, memory, &result)
                                    : vd_pack_zstd(raw, self->packing.zstd_level, memory, &result);
    if (status == VDIFF_OK && result.size + 2 < stored_form(self, stream)->size) {
        const vd_buffer beaten = self->packed[stream];
        self->packed[stream] = result;
        self->codecs[stream] = tried;
        result = beaten;
    }
    vd_buffer_free(&result);
    return status;
}

static vdiff_status pack_stream(void *user, size_t task, unsigned worker)
{
    packer *const self = user;
    (void)worker;
    VD_TRY(try_codec(self, self->queue[task], ZSTD));
    return self->packing.xz ? try_codec(self, self->queue[task], XZ) : VDIFF_OK;
}

static vdiff_status pack_groups(vdiff_context *context, packer *self, const bool wanted[VD_GROUPS])
{
    const vd_buffer *const plain = self->draft->plain;
    self->queued = 0;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_stream stream = first_stream_of[group]; stream < first_stream_of[group + 1];
             stream++) {
            if (!wanted[group] || plain[stream].size < WORTH_PACKING)
                continue;
            size_t place = self->queued++;
            for (; place > 0 && plain[self->queue[place - 1]].size < plain[stream].size; place--)
                self->queue[place] = self->queue[place - 1];
            self->queue[place] = stream;
        }
    }
    const bool large = self->queued > 1 && plain[self->queue[1]].size >= WORTH_THREADS;
    return vd_parallel(large ? vd_min32(context->threads, PACKING_THREADS) : 1, self->queued,
                       pack_stream, self);
}

static size_t plain_size(const packer *self, vd_group group)
{
    size_t size = 0;
    for (vd_stream stream = first_stream_of[group]; stream < first_stream_of[group + 1]; stream++)
        size += 1 + stored_form(self, stream)->size;
    return size;
}

/* The slow compressors get only the groups where a quick one comes close to the model. */
static vdiff_status choose_forms(vdiff_context *context, packer *self, vd_draft *draft,
                                 const vd_packing *packing)
{
    bool contested[VD_GROUPS];
    self->packing = (vd_packing){TRIAL_LEVEL, false, packing->memory};
    VD_TRY(pack_groups(context, self, draft->modelled));
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        const size_t modelled = draft->coded[group].size;
        contested[group] =
            !draft->modelled[group] || plain_size(self, group) < modelled + modelled / 12;
    }
    self->packing = *packing;
    VD_TRY(pack_groups(context, self, contested));
    /* Modelled bytes are slow to decode, so they must win by more than a hair. */
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        const size_t modelled = draft->coded[group].size;
        draft->modelled[group] =
            draft->modelled[group] && modelled + modelled / 256 < plain_size(self, group);
    }
    return VDIFF_OK;
}

static void put_group(vd_facts *facts, const packer *self, vd_group group, vd_buffer *payload)
{
    const vd_draft *const draft = self->draft;
    uint64_t raw_size = 0;
    for (vd_stream stream = first_stream_of[group]; stream < first_stream_of[group + 1]; stream++) {
        const vd_buffer *const stored = stored_form(self, stream);
        raw_size += draft->plain[stream].size;
        if (draft->modelled[group])
            continue;
        vd_buffer_put_varint(payload, (uint64_t)draft->plain[stream].size << CODEC_BITS |
                                          self->codecs[stream]);
        if (self->codecs[stream] != STORED)
            vd_buffer_put_varint(payload, stored->size);
        vd_buffer_put(payload, stored->bytes, stored->size);
        vd_count_stream(facts, stream_names[stream], draft->plain[stream].size, stored->size);
    }
    if (draft->modelled[group]) {
        vd_buffer_put_varint(payload, draft->coded[group].size);
        vd_buffer_put(payload, draft->coded[group].bytes, draft->coded[group].size);
        vd_count_stream(facts, group_names[group], raw_size, draft->coded[group].size);
    }
}

vdiff_status vd_block_pack(vdiff_context *context, vd_draft *draft, const vd_packing *packing,
                           vd_buffer *payload, vd_facts *facts)
{
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        VD_TRY(vd_buffer_status(&draft->plain[stream]));
    for (vd_group group = 0; group < VD_GROUPS; group++)
        VD_TRY(vd_buffer_status(&draft->coded[group]));
    packer self = {.draft = draft};
    const vdiff_status status = choose_forms(context, &self, draft, packing);
    uint64_t lead = draft->sequence_count << VD_GROUPS;
    for (vd_group group = 0; group < VD_GROUPS; group++)
        lead |= (uint64_t)draft->modelled[group] << group;
    payload->size = 0;
    vd_buffer_put_varint(payload, lead);
    for (vd_group group = 0; group < VD_GROUPS && status == VDIFF_OK; group++)
        put_group(facts, &self, group, payload);
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        vd_buffer_free(&self.packed[stream]);
    return status;
}

typedef struct stored_stream {
    uint64_t raw_size;
    uint64_t codec;
    vd_cursor bytes;
} stored_stream;

static vd_cursor take_bytes(vd_cursor *cursor, uint64_t size)
{
    const uint8_t *const bytes = vd_cursor_take(cursor, size);
    return vd_cursor_over(bytes, bytes != NULL ? (size_t)size : 0);
}

static stored_stream take_stream(vd_cursor *cursor)
{
    const uint64_t lead = vd_cursor_varint(cursor);
    stored_stream stream = {.raw_size = lead >> CODEC_BITS,
                            .codec = lead & ((1U << CODEC_BITS) - 1)};
    stream.bytes =
        take_bytes(cursor, stream.codec == STORED ? stream.raw_size : vd_cursor_varint(cursor));
    return stream;
}

static vdiff_status unpack_streams(const stored_stream streams[VD_STREAMS], uint64_t raw_size,
                                   vd_block *block)
{
    VD_TRY(vd_region_reserve(&block->unpacked, (size_t)raw_size));
    uint8_t *raw = block->unpacked.bytes;
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++) {
        const stored_stream *const stored = &streams[stream];
        block->plain[stream] = stored->bytes;
        if (stored->codec == STORED)
            continue;
        VD_TRY((stored->codec == XZ ? vd_unpack_xz : vd_unpack_zstd)(
            stored->bytes.bytes, stored->bytes.left, raw, (size_t)stored->raw_size));
        block->plain[stream] = vd_cursor_over(raw, (size_t)stored->raw_size);
        raw += stored->raw_size;
    }
    return VDIFF_OK;
}

vdiff_status vd_block_unpack(vdiff_context *context, const vd_native_bounds *bounds,
                             const vd_buffer *payload, vd_block *block, vd_facts *facts)
{
    const uint64_t limit = UINT64_C(1) << bounds->block_bits;
    stored_stream streams[VD_STREAMS] = {0};
    vd_cursor cursor = vd_cursor_over(payload->bytes, payload->size);
    const uint64_t lead = vd_cursor_varint(&cursor);
    uint64_t raw_size = 0;
    block->sequence_count = lead >> VD_GROUPS;
    bool sound = block->sequence_count >= 1 && block->sequence_count <= limit;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        block->modelled[group] = (lead >> group) & 1;
        if (block->modelled[group]) {
            block->coded[group] = take_bytes(&cursor, vd_cursor_varint(&cursor));
            sound &= bounds->model_bits > 0;
            vd_count_stream(facts, group_names[group], VDIFF_UNKNOWN, block->coded[group].left);
            continue;
        }
        for (vd_stream stream = first_stream_of[group]; stream < first_stream_of[group + 1];
             stream++) {
            streams[stream] = take_stream(&cursor);
            sound &=
                streams[stream].raw_size <= limit &&
                streams[stream].codec <= (bounds->model_bits > 0 ? (uint64_t)XZ : (uint64_t)ZSTD);
            raw_size += streams[stream].raw_size;
            vd_count_stream(facts, stream_names[stream], streams[stream].raw_size,
                            streams[stream].bytes.left);
        }
    }
    if (!sound || raw_size > limit || !vd_cursor_spent(&cursor))
        return vd_damaged(context, "a block is malformed");
    const vdiff_status status = unpack_streams(streams, raw_size, block);
    if (status == VDIFF_ERROR_DAMAGED)
        return vd_damaged(context, "a stream does not decompress");
    return status;
}
