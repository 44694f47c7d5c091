#include "diff/audition.h"

#include "codec/pack.h"
#include "format/native/plain.h"

#define PIECE (2 * VD_KIB)
#define WANTED_PIECES 512
/* A sample whose plain corrections are fewer bytes than this shows nothing either way. */
#define TELLING_SIZE 4096
/* In sixteenths: the most that may remain, the map's share included. */
#define PASS_MARK 14

enum {
    WITHOUT_MAP,
    WITH_MAP,
    WAYS
};

typedef struct audition {
    const vd_intake *intake;
    const vd_shift_map *map;
    vd_region old_bytes;
    vd_region new_bytes;
    vd_buffer streams[WAYS][VD_STREAMS];
    vd_plain_writer writers[WAYS];
    vd_buffer packed;
} audition;

static vdiff_status add_piece(audition *self, uint64_t address, uint64_t position, size_t size)
{
    const vd_cpu *const cpu = self->intake->old_version.input->context->cpu;
    const uint8_t *old_bytes;
    const uint8_t *new_bytes;
    uint8_t predicted[PIECE];
    VD_TRY(vd_input_view(self->intake->old_version.input, (int64_t)address - VD_SHIFT_MARGIN,
                         size + (size_t)2 * VD_SHIFT_MARGIN, &self->old_bytes, &old_bytes));
    VD_TRY(vd_input_view(self->intake->new_version.input, (int64_t)position, size, &self->new_bytes,
                         &new_bytes));
    old_bytes += VD_SHIFT_MARGIN;
    memcpy(predicted, old_bytes, size);
    vd_shift_predict(self->map, cpu, old_bytes, address, position, size, predicted);
    vd_plain_put_corrections(&self->writers[WITHOUT_MAP], cpu, old_bytes, new_bytes, size,
                             SIZE_MAX);
    vd_plain_put_corrections(&self->writers[WITH_MAP], cpu, predicted, new_bytes, size, SIZE_MAX);
    return VDIFF_OK;
}

/* Takes one piece in every `every` from the spans that are not exact. */
static vdiff_status take_sample(audition *self, const vd_buffer *list, uint64_t *every)
{
    const vd_span *const spans = VD_ITEMS(list, vd_span);
    const size_t count = VD_ITEM_COUNT(list, vd_span);
    uint64_t pieces = 0;
    for (size_t i = 0; i < count; i++)
        pieces += spans[i].mismatches > 0 ? (spans[i].length + PIECE - 1) / PIECE : 0;
    *every = pieces / WANTED_PIECES + 1;
    for (size_t i = 0; i < count; i++) {
        for (uint64_t at = 0; at < spans[i].length && spans[i].mismatches > 0; at += PIECE) {
            if (--pieces % *every == 0)
                VD_TRY(add_piece(self, spans[i].address + at, spans[i].position + at,
                                 vd_min_size(spans[i].length - at, PIECE)));
        }
    }
    return VDIFF_OK;
}

static vdiff_status judge(audition *self, const vd_buffer *spans, bool *passes)
{
    uint64_t every;
    uint64_t sizes[WAYS] = {0};
    size_t sampled = 0;
    VD_TRY(take_sample(self, spans, &every));
    for (size_t way = 0; way < WAYS; way++) {
        for (vd_stream stream = VD_STREAM_GAPS; stream < VD_STREAMS; stream++) {
            VD_TRY(vd_buffer_status(&self->streams[way][stream]));
            VD_TRY(vd_pack_zstd(&self->streams[way][stream], 1, 0, &self->packed));
            sizes[way] += self->packed.size * every;
            sampled += way == WITHOUT_MAP ? self->streams[way][stream].size : 0;
        }
    }
    self->packed.size = 0;
    VD_TRY(vd_shift_store(self->map, &self->packed));
    *passes = sampled < TELLING_SIZE ||
              (sizes[WITH_MAP] + self->packed.size) * 16 <= sizes[WITHOUT_MAP] * PASS_MARK;
    return VDIFF_OK;
}

vdiff_status vd_audition(const vd_intake *intake, const vd_buffer *spans, vd_shift_map **map)
{
    if (*map == NULL)
        return VDIFF_OK;
    audition self = {.intake = intake, .map = *map};
    bool passes = false;
    for (size_t way = 0; way < WAYS; way++)
        self.writers[way].streams = self.streams[way];
    const vdiff_status status = judge(&self, spans, &passes);
    for (size_t way = 0; way < WAYS; way++) {
        for (vd_stream stream = 0; stream < VD_STREAMS; stream++)
            vd_buffer_free(&self.streams[way][stream]);
    }
    vd_buffer_free(&self.packed);
    vd_region_free(&self.old_bytes);
    vd_region_free(&self.new_bytes);
    if (!passes) {
        vd_shift_free(*map);
        *map = NULL;
    }
    return status;
}
