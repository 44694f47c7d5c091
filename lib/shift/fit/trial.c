#include "shift/fit/trial.h"

#include "codec/pack.h"

#define PIECE (2 * VD_KIB)
#define WANTED_PIECES 512
/* A sample whose corrections are fewer bytes than this shows nothing either way. */
#define TELLING_SIZE 4096
/* In sixteenths: the most that may remain, the map's share included. */
#define PASS_MARK 14

/* Corrections, in a form that stands for any format's. */
enum {
    GAPS,
    RUNS,
    DIFFERENCES,
    STREAMS
};

typedef struct corrections {
    vd_buffer streams[STREAMS];
    uint64_t gap; /* right bytes since the last wrong one */
} corrections;

typedef struct trial {
    vd_walk *walk;
    const vd_shift_map *map;
    corrections without_map;
    corrections with_map;
    vd_buffer packed;
} trial;

/* A run of wrong bytes is subtracted as one number, so that equal shifts give equal bytes. */
static size_t put_run(vd_buffer *differences, const uint8_t *base, const uint8_t *target,
                      size_t limit)
{
    size_t length = 0;
    for (int carry = 0; length < limit && base[length] != target[length]; length++) {
        const int difference = target[length] - base[length] - carry;
        carry = (difference < -128) - (difference >= 128);
        vd_buffer_put_byte(differences, (uint8_t)difference);
    }
    return length;
}

static void put_corrections(corrections *list, const vd_cpu *cpu, const uint8_t *base,
                            const uint8_t *target, size_t length)
{
    for (size_t at = 0;;) {
        const size_t same = vd_common_prefix(cpu, base + at, target + at, length - at);
        list->gap += same;
        at += same;
        if (at == length)
            return;
        const size_t run =
            put_run(&list->streams[DIFFERENCES], base + at, target + at, length - at);
        vd_buffer_put_varint(&list->streams[GAPS], list->gap);
        vd_buffer_put_varint(&list->streams[RUNS], run - 1);
        list->gap = 0;
        at += run;
    }
}

static void add_piece(trial *self, vd_piece piece)
{
    vd_walk *const walk = self->walk;
    uint8_t predicted[PIECE];
    vd_shift_read(self->map, &walk->old_version, piece.address, piece.position, piece.length,
                  predicted);
    vd_walk_read(walk, &piece, 0);
    put_corrections(&self->without_map, walk->cpu, piece.old_bytes, piece.new_bytes, piece.length);
    put_corrections(&self->with_map, walk->cpu, predicted, piece.new_bytes, piece.length);
}

/* Takes one piece in every so many from the spans that are not exact, and returns that number. */
static uint64_t take_sample(trial *self)
{
    const vd_span *const spans = self->walk->spans;
    const size_t count = self->walk->span_count;
    uint64_t pieces = 0;
    for (size_t i = 0; i < count; i++)
        pieces += spans[i].mismatches > 0 ? (spans[i].length + PIECE - 1) / PIECE : 0;
    const uint64_t every = pieces / WANTED_PIECES + 1;
    for (size_t i = 0; i < count; i++) {
        for (uint64_t at = 0; at < spans[i].length && spans[i].mismatches > 0; at += PIECE) {
            if (--pieces % every == 0)
                add_piece(self, (vd_piece){.position = spans[i].position + at,
                                           .address = spans[i].address + at,
                                           .length = vd_min_size(spans[i].length - at, PIECE)});
        }
    }
    return every;
}

static vdiff_status add_packed_size(trial *self, const corrections *list, uint64_t *size)
{
    for (size_t i = 0; i < STREAMS; i++) {
        VD_TRY(vd_buffer_status(&list->streams[i]));
        VD_TRY(
            vd_pack_zstd(self->walk->old_version.context, &list->streams[i], 1, 0, &self->packed));
        *size += self->packed.size;
    }
    return VDIFF_OK;
}

static vdiff_status judge(trial *self, bool *passes)
{
    const uint64_t every = take_sample(self);
    VD_TRY(vd_walk_status(self->walk));
    uint64_t without_map = 0;
    uint64_t with_map = 0;
    VD_TRY(add_packed_size(self, &self->without_map, &without_map));
    VD_TRY(add_packed_size(self, &self->with_map, &with_map));
    self->packed.size = 0;
    VD_TRY(vd_shift_store(self->map, &self->packed));
    size_t sampled = 0;
    for (size_t i = 0; i < STREAMS; i++)
        sampled += self->without_map.streams[i].size;
    *passes = sampled < TELLING_SIZE ||
              (with_map * every + self->packed.size) * 16 <= without_map * every * PASS_MARK;
    return VDIFF_OK;
}

vdiff_status vd_try_map(vd_walk *walk, const vd_shift_map *map, bool *passes)
{
    trial self = {.walk = walk, .map = map};
    const vdiff_status status = judge(&self, passes);
    for (size_t i = 0; i < STREAMS; i++) {
        vd_buffer_free(&self.without_map.streams[i]);
        vd_buffer_free(&self.with_map.streams[i]);
    }
    vd_buffer_free(&self.packed);
    return status;
}
