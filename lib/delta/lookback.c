#include "delta/lookback.h"

#include <stdlib.h>

/* Between two versions of a file, far copies are short and follow each other closely. */
#define PAGE_BYTES (16 * VD_KIB)
#define PAGES 16
/* What is bound for a temporary file needs only a small buffer, which outgrows this by one write.
 */
#define FILE_BUFFER (64 * VD_KIB)
#define FILE_BUFFER_MEMORY (320 * VD_KIB)

typedef struct page {
    vd_far_range held; /* inside one far range */
    uint8_t bytes[PAGE_BYTES];
} page;

struct vd_keeper {
    vdiff_context *context;
    vdiff_output *output;
    const vd_far_range *ranges;
    size_t range_count;
    const vd_hash_tree *trees;
    size_t tree_count;
    uint64_t *range_offsets; /* where each range starts in `copies` */
    uint64_t *digest_ends;   /* where each tree's digests end */

    uint64_t position;
    size_t next_range;
    vd_spool copies;
    vd_digester digester;
    page *pages;
};

void vd_lookback_free(vd_lookback *lookback)
{
    vd_buffer_free(&lookback->ranges);
    vd_buffer_free(&lookback->trees);
}

static uint64_t range_bytes(const vd_lookback *lookback)
{
    const vd_far_range *const ranges = VD_ITEMS(&lookback->ranges, vd_far_range);
    uint64_t size = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&lookback->ranges, vd_far_range); i++)
        size += ranges[i].end - ranges[i].start;
    return size;
}

static uint64_t digest_bytes(const vd_lookback *lookback)
{
    uint64_t size = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&lookback->trees, vd_hash_tree); i++)
        size += vd_tree_size(&VD_ITEMS(&lookback->trees, vd_hash_tree)[i]);
    return size;
}

static size_t buffer_for(uint64_t size)
{
    return size <= VD_SPOOL_IN_MEMORY ? VD_SPOOL_IN_MEMORY : FILE_BUFFER;
}

/* A buffer grows by halves. */
static uint64_t spool_memory(uint64_t size)
{
    return size <= VD_SPOOL_IN_MEMORY ? size + size / 2 : FILE_BUFFER_MEMORY;
}

/* In round figures, so that it is the same on every machine. */
uint64_t vd_lookback_memory(const vd_lookback *lookback)
{
    const uint64_t ranges = VD_ITEM_COUNT(&lookback->ranges, vd_far_range);
    const uint64_t trees = VD_ITEM_COUNT(&lookback->trees, vd_hash_tree);
    return ranges * 32 + trees * 512 + (ranges > 0 ? (PAGES + 1) * PAGE_BYTES : 0) +
           spool_memory(range_bytes(lookback)) + spool_memory(digest_bytes(lookback));
}

uint64_t vd_lookback_temporary_space(const vd_lookback *lookback)
{
    const uint64_t ranges = range_bytes(lookback);
    const uint64_t digests = digest_bytes(lookback);
    return (ranges > VD_SPOOL_IN_MEMORY ? ranges : 0) +
           (digests > VD_SPOOL_IN_MEMORY ? digests : 0);
}

vd_keeper *vd_keeper_new(vdiff_context *context, const vd_lookback *lookback, vdiff_output *output)
{
    vd_keeper *const self = malloc(sizeof *self);
    if (self == NULL)
        return NULL;
    *self = (vd_keeper){.context = context,
                        .output = output,
                        .ranges = VD_ITEMS(&lookback->ranges, vd_far_range),
                        .range_count = VD_ITEM_COUNT(&lookback->ranges, vd_far_range),
                        .trees = VD_ITEMS(&lookback->trees, vd_hash_tree),
                        .tree_count = VD_ITEM_COUNT(&lookback->trees, vd_hash_tree)};
    self->digester = (vd_digester){.context = context,
                                   .trees = self->trees,
                                   .count = self->tree_count,
                                   .buffered = buffer_for(digest_bytes(lookback))};
    self->range_offsets = calloc(self->range_count + 1, sizeof(uint64_t));
    self->digest_ends = calloc(self->tree_count + 1, sizeof(uint64_t));
    self->pages = calloc(self->range_count > 0 ? PAGES : 1, sizeof(page));
    if (self->range_offsets == NULL || self->digest_ends == NULL || self->pages == NULL) {
        vd_keeper_free(self);
        return NULL;
    }
    for (size_t i = 0; i < self->range_count; i++)
        self->range_offsets[i + 1] =
            self->range_offsets[i] + self->ranges[i].end - self->ranges[i].start;
    for (size_t i = 0; i < self->tree_count; i++)
        self->digest_ends[i + 1] = self->digest_ends[i] + vd_tree_size(&self->trees[i]);
    return self;
}

void vd_keeper_free(vd_keeper *keeper)
{
    if (keeper == NULL)
        return;
    vd_spool_close(&keeper->copies);
    vd_spool_close(&keeper->digester.digests);
    free(keeper->range_offsets);
    free(keeper->digest_ends);
    free(keeper->pages);
    free(keeper);
}

/* The index of the first range that ends after `address`. */
static size_t range_after(const vd_keeper *self, uint64_t address)
{
    size_t low = 0;
    for (size_t high = self->range_count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (self->ranges[middle].end <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool vd_keeper_has_range(const vd_keeper *keeper, uint64_t address, uint64_t length)
{
    const size_t index = range_after(keeper, address);
    return index < keeper->range_count && address >= keeper->ranges[index].start &&
           length <= keeper->ranges[index].end - address;
}

bool vd_keeper_has_digests(const vd_keeper *keeper, uint64_t position, uint64_t address,
                           uint64_t length)
{
    size_t complete = 0;
    while (complete < keeper->tree_count &&
           keeper->trees[complete].address + keeper->trees[complete].size <= position)
        complete++;
    const uint64_t size = keeper->digest_ends[complete];
    return address <= size && length <= size - address;
}

vdiff_status vd_keeper_add(void *keeper, uint64_t position, const uint8_t *bytes, size_t size)
{
    vd_keeper *const self = keeper;
    self->position = position + size;
    for (; !self->output->readable && self->next_range < self->range_count; self->next_range++) {
        const vd_far_range *const range = &self->ranges[self->next_range];
        const uint64_t start = vd_max64(range->start, position);
        const uint64_t end = vd_min64(range->end, self->position);
        if (start < end)
            vd_buffer_put(&self->copies.tail, bytes + (start - position), (size_t)(end - start));
        if (range->end > self->position)
            break;
    }
    VD_TRY(vd_spool_settle(self->context, &self->copies,
                           buffer_for(self->range_offsets[self->range_count])));
    return vd_digester_add(&self->digester, position, bytes, size);
}

vdiff_status vd_keeper_read_digests(vd_keeper *keeper, uint64_t address, uint8_t *bytes,
                                    size_t size)
{
    return vd_spool_read_at(keeper->context, &keeper->digester.digests, address, bytes, size);
}

static page *page_for(const vd_keeper *self, uint64_t address)
{
    return &self->pages[address / PAGE_BYTES % PAGES];
}

vdiff_status vd_keeper_fetch(vd_keeper *keeper, uint64_t address)
{
    const size_t index = range_after(keeper, address);
    const vd_far_range *const range = &keeper->ranges[index];
    const uint64_t first = address - address % PAGE_BYTES;
    page *const slot = page_for(keeper, address);
    slot->held.start = vd_max64(first, range->start);
    slot->held.end = vd_min64(vd_min64(first + PAGE_BYTES, range->end), keeper->position);
    const size_t size = (size_t)(slot->held.end - slot->held.start);
    if (keeper->output->readable)
        return vd_output_read_at(keeper->output, slot->held.start, slot->bytes, size);
    return vd_spool_read_at(keeper->context, &keeper->copies,
                            keeper->range_offsets[index] + slot->held.start - range->start,
                            slot->bytes, size);
}

const uint8_t *vd_keeper_view(const vd_keeper *keeper, uint64_t address, size_t *size)
{
    const page *const slot = page_for(keeper, address);
    if (address < slot->held.start || address >= slot->held.end)
        return NULL;
    *size = vd_min_size(slot->held.end - address, *size);
    return slot->bytes + (address - slot->held.start);
}
