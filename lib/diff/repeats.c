#include "diff/repeats.h"

#define KEY_SIZE 32
#define LEAST_SPACING_BITS 7
#define PIECE (256 * VD_KIB)
#define BATCH 64
#define COMPARED_PIECE (4 * VD_KIB)
/* An entry is a position under some bits of its key's hash. */
#define POSITION_BITS 44
#define POSITION_MASK ((UINT64_C(1) << POSITION_BITS) - 1)
/* The parsers find what is nearer or shorter than these, and weigh it better. */
#define LEAST_DISTANCE (64 * VD_KIB)
#define SHORTEST_REPEAT 96
/* How far a distance is followed with no sample that agrees. */
#define LONGEST_BRIDGE (16 * VD_KIB)
/* Edits often leave short matches just outside the exact ends. */
#define MARGIN 256

typedef struct sample {
    uint64_t position;
    uint64_t hash;
} sample;

typedef struct finder {
    vd_cache here;
    vd_cache earlier;
    vd_region piece;
    vd_region table;
    uint64_t slots;
    unsigned spacing_bits;
    vd_buffer *repeats;
    size_t most;
    vd_extent gap;
} finder;

static uint64_t match_forwards(finder *self, uint64_t position, uint64_t distance)
{
    uint64_t length = 0;
    for (size_t step = KEY_SIZE; position + length < self->gap.end; step = COMPARED_PIECE) {
        const size_t size = vd_min_size(self->gap.end - position - length, step);
        const uint8_t *const bytes = vd_cache_view(&self->here, (int64_t)(position + length), size);
        const size_t same =
            vd_cache_common_prefix(&self->earlier, position + length - distance, bytes, size);
        length += same;
        if (same < size)
            break;
    }
    return length;
}

static uint64_t match_backwards(finder *self, uint64_t position, uint64_t distance, uint64_t floor)
{
    uint64_t start = position;
    while (start > floor) {
        const size_t size = vd_min_size(start - floor, COMPARED_PIECE);
        const uint8_t *const end = vd_cache_view(&self->here, (int64_t)(start - size), size) + size;
        const size_t same = vd_cache_common_suffix(&self->earlier, start - distance, end, size);
        start -= same;
        if (same < size)
            break;
    }
    return position - start;
}

/* There must be one. */
static vd_repeat *last_repeat(const finder *self)
{
    return VD_ITEMS(self->repeats, vd_repeat) + VD_ITEM_COUNT(self->repeats, vd_repeat) - 1;
}

static uint64_t last_end(const finder *self)
{
    return self->repeats->size > 0 ? last_repeat(self)->end : 0;
}

/* Whether the last repeat covers the sample, or can be carried on to do so. */
static bool carry_on(finder *self, uint64_t position)
{
    if (self->repeats->size == 0 || position > last_end(self) + LONGEST_BRIDGE)
        return false;
    vd_repeat *const last = last_repeat(self);
    if (position < last->end)
        return true;
    const uint64_t ahead = match_forwards(self, position, last->distance);
    if (ahead < KEY_SIZE)
        return false;
    last->exact += ahead + match_backwards(self, position, last->distance, last->end);
    last->end = position + ahead;
    return true;
}

static void start_repeat(finder *self, uint64_t position, uint64_t distance)
{
    const uint64_t ahead = match_forwards(self, position, distance);
    if (ahead < KEY_SIZE)
        return;
    /* It may take over from earlier, chance repeats, but only by its own length: that keeps the
     * time linear. */
    const uint64_t floor = vd_saturating_sub(last_end(self), ahead);
    const uint64_t behind =
        match_backwards(self, position, distance, vd_max64(floor, self->gap.start));
    const vd_repeat found = {position - behind, position + ahead, distance, ahead + behind};
    if (found.exact < SHORTEST_REPEAT)
        return;
    while (last_end(self) > found.start) {
        vd_repeat *const last = last_repeat(self);
        if (last->start >= found.start) {
            self->repeats->size -= sizeof *last;
        } else {
            last->exact = vd_saturating_sub(last->exact, last->end - found.start);
            last->end = found.start;
        }
    }
    if (VD_ITEM_COUNT(self->repeats, vd_repeat) < self->most)
        vd_buffer_put(self->repeats, &found, sizeof found);
}

static uint64_t *slot_for(const finder *self, uint64_t hash)
{
    return VD_ITEMS(&self->table, uint64_t) + (size_t)((hash & UINT32_MAX) * self->slots >> 32);
}

static void take_sample(finder *self, sample next)
{
    uint64_t *const slot = slot_for(self, next.hash);
    const uint64_t entry = *slot;
    const uint64_t distance = next.position - (entry & POSITION_MASK);
    *slot = (next.hash & ~POSITION_MASK) | next.position;
    if (!carry_on(self, next.position) && entry != 0 && (entry ^ next.hash) <= POSITION_MASK &&
        distance >= LEAST_DISTANCE)
        start_repeat(self, next.position, distance);
}

static uint64_t hash_key(const uint8_t *key)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < KEY_SIZE; at += 8) {
        hash = (hash ^ vd_load64(key + at)) * UINT64_C(0xC2B2AE3D27D4EB4F);
        hash ^= hash >> 32;
    }
    return hash;
}

/* Samples come in batches, so that their slots are on their way from memory together. */
static void scan_piece(finder *self, uint64_t position, const uint8_t *bytes, size_t size)
{
    /* The highest products are sampled, which a run of zeros never gives. */
    const uint64_t least = ~(UINT64_MAX >> self->spacing_bits);
    for (size_t at = 0; at < size;) {
        sample batch[BATCH];
        size_t count = 0;
        for (; at < size; at++) {
            if (vd_load64(bytes + at) * UINT64_C(0x9E3779B185EBCA87) < least)
                continue;
            batch[count] = (sample){position + at, hash_key(bytes + at)};
            __builtin_prefetch(slot_for(self, batch[count].hash));
            /* A run of some other byte might be sampled at every position. */
            at += KEY_SIZE / 2;
            if (++count == BATCH)
                break;
        }
        for (size_t i = 0; i < count; i++)
            take_sample(self, batch[i]);
    }
}

static vdiff_status scan_gaps(finder *self, vdiff_input *new_version, const vd_buffer *gaps)
{
    VD_TRY(vd_cache_open(&self->here, new_version));
    VD_TRY(vd_cache_open(&self->earlier, new_version));
    VD_TRY(vd_region_reserve(&self->table, (size_t)self->slots * sizeof(uint64_t)));
    for (size_t i = 0; i < VD_ITEM_COUNT(gaps, vd_extent); i++) {
        self->gap = VD_ITEMS(gaps, vd_extent)[i];
        const uint64_t end = vd_min64(vd_saturating_sub(self->gap.end, KEY_SIZE), POSITION_MASK);
        for (uint64_t position = self->gap.start; position < end; position += PIECE) {
            const size_t size = vd_min_size(end - position, PIECE);
            const uint8_t *bytes;
            VD_TRY(vd_input_view(new_version, (int64_t)position, size + KEY_SIZE, &self->piece,
                                 &bytes));
            scan_piece(self, position, bytes, size);
            if (size == PIECE)
                VD_TRY(vd_progress(new_version->context, 0));
        }
    }
    VD_TRY(self->here.status);
    VD_TRY(self->earlier.status);
    return vd_buffer_status(self->repeats);
}

static void add_margins(vd_buffer *list, uint64_t new_size)
{
    vd_repeat *const repeats = VD_ITEMS(list, vd_repeat);
    const size_t count = VD_ITEM_COUNT(list, vd_repeat);
    for (size_t i = 0; i < count; i++) {
        const uint64_t floor = vd_max64(i > 0 ? repeats[i - 1].end : 0, repeats[i].distance);
        const uint64_t ceiling =
            i + 1 < count ? (repeats[i].end + repeats[i + 1].start) / 2 : new_size;
        repeats[i].start = vd_max64(vd_saturating_sub(repeats[i].start, MARGIN), floor);
        repeats[i].end = vd_min64(repeats[i].end + MARGIN, ceiling);
    }
}

vdiff_status vd_repeats_find(vdiff_input *new_version, const vd_buffer *gaps, size_t memory,
                             size_t most, vd_buffer *repeats)
{
    finder self = {.spacing_bits = LEAST_SPACING_BITS, .repeats = repeats, .most = most};
    uint64_t total = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(gaps, vd_extent); i++)
        total += VD_ITEMS(gaps, vd_extent)[i].end - VD_ITEMS(gaps, vd_extent)[i].start;
    /* With two slots for each sample, most of the earliest ones last to the end. */
    const uint64_t most_slots = vd_min64(memory / sizeof(uint64_t), UINT32_MAX);
    while (2 * (total >> self.spacing_bits) >= most_slots)
        self.spacing_bits++;
    self.slots = 2 * (total >> self.spacing_bits) + 1;
    const vdiff_status status = scan_gaps(&self, new_version, gaps);
    add_margins(repeats, new_version->size);
    vd_cache_close(&self.here);
    vd_cache_close(&self.earlier);
    vd_region_free(&self.piece);
    vd_region_free(&self.table);
    return status;
}
