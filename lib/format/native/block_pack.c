#include "codec/pack.h"
#include "format/native/block_layout.h"
#include "os/threads.h"

/* Below this no compressor makes up for its own header. */
#define WORTH_PACKING 24
#define WORTH_THREADS (32 * VD_KIB)
#define PACKING_THREADS 3
#define TRIAL_LEVEL 1
/* A slower form must be smaller by one part in this many. */
#define THOROUGH_MARGIN 256
#define QUICK_MARGIN 40
/* So must a block that is the first to need release 1.1, and by this many bytes besides. */
#define FEATURE_MARGIN 128
#define FEATURE_PRICE 12

void vd_draft_free(vd_draft *draft)
{
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        vd_buffer_free(&draft->plain[stream]);
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_form form = 0; form < VD_MODELLED_FORMS; form++)
            vd_buffer_free(&draft->coded[group][form]);
    }
}

typedef struct packer {
    vdiff_context *context;
    const vd_draft *draft;
    vd_packing packing;
    vd_stream queue[VD_STREAMS]; /* the largest first */
    size_t queued;
    vd_codec codecs[VD_STREAMS];
    vd_buffer packed[VD_STREAMS];
} packer;

static const vd_buffer *stored_form(const packer *self, vd_stream stream)
{
    return self->codecs[stream] == VD_CODEC_STORED ? &self->draft->plain[stream]
                                                   : &self->packed[stream];
}

static vdiff_status try_codec(packer *self, vd_stream stream, vd_codec tried)
{
    const vd_buffer *const raw = &self->draft->plain[stream];
    const size_t memory = self->packing.memory / PACKING_THREADS;
    vd_buffer result = {0};
    const vdiff_status status =
        tried == VD_CODEC_XZ
            ? vd_pack_xz(raw, memory, &result)
            : vd_pack_zstd(self->context, raw, self->packing.zstd_level, memory, &result);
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
    VD_TRY(try_codec(self, self->queue[task], VD_CODEC_ZSTD));
    return self->packing.xz ? try_codec(self, self->queue[task], VD_CODEC_XZ) : VDIFF_OK;
}

static vdiff_status pack_groups(packer *self, const bool wanted[VD_GROUPS])
{
    const vd_buffer *const plain = self->draft->plain;
    self->queued = 0;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_stream stream = vd_first_stream_of[group]; stream < vd_first_stream_of[group + 1];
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
    return vd_parallel(large ? vd_min32(self->context->threads, PACKING_THREADS) : 1, self->queued,
                       pack_stream, self);
}

static size_t plain_size(const packer *self, vd_group group)
{
    size_t size = 0;
    for (vd_stream stream = vd_first_stream_of[group]; stream < vd_first_stream_of[group + 1];
         stream++)
        size += 1 + stored_form(self, stream)->size;
    return size;
}

/* With its lead. One that is not on offer is larger than any block. */
static uint64_t size_in_form(const packer *self, vd_group group, vd_form form)
{
    if (form == VD_FORM_PLAIN)
        return plain_size(self, group);
    return self->draft->offered[group] & VD_FORM_BIT(form)
               ? 1 + self->draft->coded[group][form].size
               : UINT32_MAX;
}

/* The slow compressors get only the groups where a quick one comes close to the models. */
static vdiff_status pack_plain_forms(packer *self, const vd_packing *packing)
{
    const vd_draft *const draft = self->draft;
    bool wanted[VD_GROUPS];
    for (vd_group group = 0; group < VD_GROUPS; group++)
        wanted[group] = draft->offered[group] != 0 || (group == VD_GROUP_LITERALS && draft->noise);
    self->packing = (vd_packing){.zstd_level = TRIAL_LEVEL, .memory = packing->memory};
    VD_TRY(pack_groups(self, wanted));
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        const uint64_t modelled = vd_min64(size_in_form(self, group, VD_FORM_MIXED),
                                           size_in_form(self, group, VD_FORM_FAST));
        wanted[group] =
            plain_size(self, group) < modelled + modelled / (packing->thorough ? 12 : 20);
    }
    wanted[VD_GROUP_LITERALS] &= !draft->noise;
    self->packing = *packing;
    return pack_groups(self, wanted);
}

/* Returns the size of the groups in the forms that it stores. */
static uint64_t best_forms(const packer *self, uint64_t margin, bool with_fast,
                           vd_form forms[VD_GROUPS])
{
    uint64_t total = 0;
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        forms[group] = VD_FORM_PLAIN;
        const uint64_t fast = size_in_form(self, group, VD_FORM_FAST);
        const uint64_t mixed = size_in_form(self, group, VD_FORM_MIXED);
        if (with_fast && fast + fast / margin < plain_size(self, group))
            forms[group] = VD_FORM_FAST;
        if (mixed + mixed / THOROUGH_MARGIN < size_in_form(self, group, forms[group]))
            forms[group] = VD_FORM_MIXED;
        total += size_in_form(self, group, forms[group]);
    }
    return total;
}

static void choose_forms(const packer *self, const vd_packing *packing, unsigned *features,
                         vd_form forms[VD_GROUPS])
{
    const uint64_t margin = packing->thorough ? THOROUGH_MARGIN : QUICK_MARGIN;
    const uint64_t without_fast = best_forms(self, margin, false, forms);
    const uint64_t with_fast = best_forms(self, margin, true, forms);
    if (*features & VD_FEATURE_FAST_MODELS ||
        with_fast + with_fast / FEATURE_MARGIN + FEATURE_PRICE < without_fast)
        *features |= VD_FEATURE_FAST_MODELS;
    else
        best_forms(self, margin, false, forms);
}

static void put_group(vd_facts *facts, const packer *self, vd_group group, vd_buffer *payload)
{
    const vd_draft *const draft = self->draft;
    const vd_form form = draft->forms[group];
    uint64_t raw_size = 0;
    for (vd_stream stream = vd_first_stream_of[group]; stream < vd_first_stream_of[group + 1];
         stream++) {
        const vd_buffer *const stored = stored_form(self, stream);
        raw_size += draft->plain[stream].size;
        if (form != VD_FORM_PLAIN)
            continue;
        vd_buffer_put_varint(payload, (uint64_t)draft->plain[stream].size << VD_CODEC_BITS |
                                          self->codecs[stream]);
        if (self->codecs[stream] != VD_CODEC_STORED)
            vd_buffer_put_varint(payload, stored->size);
        vd_buffer_put(payload, stored->bytes, stored->size);
        vd_count_stream(facts, vd_stream_names[stream], draft->plain[stream].size, stored->size);
    }
    if (form == VD_FORM_PLAIN)
        return;
    const vd_buffer *const coded = &draft->coded[group][form];
    vd_buffer_put_varint(payload, form == VD_FORM_MIXED
                                      ? coded->size
                                      : (uint64_t)coded->size << VD_CODEC_BITS | VD_CODEC_FAST);
    vd_buffer_put(payload, coded->bytes, coded->size);
    vd_count_stream(facts, vd_group_names[group], raw_size, coded->size);
}

vdiff_status vd_block_pack(vdiff_context *context, vd_draft *draft, const vd_packing *packing,
                           unsigned *features, vd_buffer *payload, vd_facts *facts)
{
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        VD_TRY(vd_buffer_status(&draft->plain[stream]));
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        for (vd_form form = 0; form < VD_MODELLED_FORMS; form++)
            VD_TRY(vd_buffer_status(&draft->coded[group][form]));
    }
    packer self = {.context = context, .draft = draft};
    const vdiff_status status = pack_plain_forms(&self, packing);
    choose_forms(&self, packing, features, draft->forms);
    uint64_t lead = draft->sequence_count << VD_GROUPS;
    for (vd_group group = 0; group < VD_GROUPS; group++)
        lead |= (uint64_t)(draft->forms[group] == VD_FORM_MIXED) << group;
    payload->size = 0;
    vd_buffer_put_varint(payload, lead);
    for (vd_group group = 0; group < VD_GROUPS && status == VDIFF_OK; group++)
        put_group(facts, &self, group, payload);
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
        vd_buffer_free(&self.packed[stream]);
    return status;
}
