#include "diff/hash_runs.h"

#include "delta/lookback.h"

#include <stdlib.h>

#define PIECE (128 * VD_KIB)
/* A run ends a block, and with its own chunk costs about as much as one digest. */
#define SHORTEST_RUN (2 * (uint64_t)VD_DIGEST_SIZE)
/* A tree costs about three digests, and the patcher has to hash all of its data. */
#define LEAST_NOVEL (5 * (uint64_t)VD_DIGEST_SIZE)
/* Even a table with many wrong digests gives few runs. Each may restart the models, which the
 * format's bound on work allows once for every VD_SMALLEST_HASHED bytes. */
#define MOST_RUNS_PER_TREE 32

typedef struct checker {
    vdiff_input *new_version;
    vd_buffer *runs;
    vd_region scratch;
    vd_digester digester;
    uint64_t first_address; /* of the tree in hand */
    size_t runs_left;
    uint64_t proven; /* the end of the last run of level 0, in its digests */
} checker;

static vdiff_status compute(checker *self, const vd_hash_tree *tree)
{
    vdiff_context *const context = self->new_version->context;
    self->digester = (vd_digester){
        .context = context, .trees = tree, .count = 1, .buffered = VD_SPOOL_IN_MEMORY};
    for (uint64_t done = 0; done < tree->size; done += PIECE) {
        const size_t size = vd_min_size(tree->size - done, PIECE);
        const uint8_t *bytes;
        VD_TRY(vd_input_view(self->new_version, (int64_t)(tree->address + done), size,
                             &self->scratch, &bytes));
        VD_TRY(vd_digester_add(&self->digester, tree->address + done, bytes, size));
        VD_TRY(vd_progress(context, 0));
    }
    return VDIFF_OK;
}

static void end_run(checker *self, vd_hash_run *run)
{
    if (run->length >= SHORTEST_RUN && self->runs_left > 0) {
        self->runs_left--;
        self->proven = run->address + run->length - self->first_address;
        vd_buffer_put(self->runs, run, sizeof *run);
    }
    run->length = 0;
}

/* Compares `size` bytes of the computed digests from `offset` with NEW at `position`. */
static vdiff_status compare_level(checker *self, uint64_t offset, uint64_t position, uint64_t size)
{
    vd_hash_run run = {0};
    for (uint64_t done = 0; done < size;) {
        uint8_t computed[128 * VD_DIGEST_SIZE];
        uint8_t stored[sizeof computed];
        const size_t piece = vd_min_size(size - done, sizeof computed);
        VD_TRY(vd_spool_read_at(self->digester.context, &self->digester.digests, offset + done,
                                computed, piece));
        VD_TRY(vd_input_read_at(self->new_version, position + done, stored, piece));
        for (size_t at = 0; at < piece; at += VD_DIGEST_SIZE, done += VD_DIGEST_SIZE) {
            if (run.length == 0)
                run = (vd_hash_run){position + done, self->first_address + offset + done, 0};
            if (memcmp(computed + at, stored + at, VD_DIGEST_SIZE) == 0)
                run.length += VD_DIGEST_SIZE;
            else
                end_run(self, &run);
        }
    }
    end_run(self, &run);
    return vd_buffer_status(self->runs);
}

/* Adds the table's runs, and cuts its tree down to the levels and the data that they need. */
static vdiff_status check(checker *self, vd_hash_table *table)
{
    vd_hash_tree *const tree = &table->tree;
    self->runs_left = vd_min_size(tree->size / VD_SMALLEST_HASHED, MOST_RUNS_PER_TREE);
    self->proven = 0;
    VD_TRY(compute(self, tree));
    uint64_t offset = vd_tree_level_size(tree, 0);
    VD_TRY(compare_level(self, 0, table->position, offset));
    const uint64_t proven = self->proven;
    const size_t runs_left = self->runs_left;
    for (unsigned level = 1; vd_tree_level_size(tree, level) > 0; level++) {
        VD_TRY(compare_level(self, offset, vd_table_level_position(table, level),
                             vd_tree_level_size(tree, level)));
        offset += vd_tree_level_size(tree, level);
    }
    if (self->runs_left == runs_left) {
        tree->upper_bits = 0;
        tree->size = vd_min64(tree->size, proven / VD_DIGEST_SIZE << tree->block_bits);
    }
    return VDIFF_OK;
}

static int compare_numbers(uint64_t first, uint64_t second)
{
    return (first > second) - (first < second);
}

/* By address; of two that start together, the one that a header described comes first. The order is
 * total, so that it does not depend on the C library. */
static int compare_tables(const void *a, const void *b)
{
    const vd_hash_table *const first = a;
    const vd_hash_table *const second = b;
    const uint64_t keys[][2] = {{first->tree.address, second->tree.address},
                                {first->open_ended, second->open_ended},
                                {second->tree.size, first->tree.size},
                                {first->position, second->position},
                                {first->tree.block_bits, second->tree.block_bits}};
    int order = 0;
    for (size_t i = 0; i < VD_COUNT(keys) && order == 0; i++)
        order = compare_numbers(keys[i][0], keys[i][1]);
    return order;
}

static int compare_runs(const void *a, const void *b)
{
    const vd_hash_run *const first = a;
    const vd_hash_run *const second = b;
    const int order = compare_numbers(first->position, second->position);
    return order != 0 ? order : compare_numbers(first->address, second->address);
}

static void sort_and_thin(vd_buffer *list)
{
    vd_hash_run *const runs = VD_ITEMS(list, vd_hash_run);
    const size_t count = VD_ITEM_COUNT(list, vd_hash_run);
    size_t kept = 1;
    if (count == 0)
        return;
    qsort(runs, count, sizeof *runs, compare_runs);
    for (size_t i = 1; i < count; i++) {
        if (runs[i].position >= runs[kept - 1].position + runs[kept - 1].length)
            runs[kept++] = runs[i];
    }
    list->size = kept * sizeof *runs;
}

vdiff_status vd_hash_runs_find(vdiff_input *new_version, vd_buffer *tables, uint64_t most_digests,
                               vd_buffer *trees, vd_buffer *runs)
{
    const size_t count = VD_ITEM_COUNT(tables, vd_hash_table);
    checker self = {.new_version = new_version, .runs = runs};
    vdiff_status status = VDIFF_OK;
    uint64_t floor = 0;
    /* Trees that are cut down or refuted leave their data to be hashed again, but not for ever. */
    uint64_t work_left = 2 * new_version->size;
    if (count > 0)
        qsort(tables->bytes, count, sizeof(vd_hash_table), compare_tables);
    for (size_t i = 0; i < count && status == VDIFF_OK; i++) {
        vd_hash_table *const table = &VD_ITEMS(tables, vd_hash_table)[i];
        const vd_hash_tree *const tree = &table->tree;
        if (table->novel < LEAST_NOVEL || tree->address < floor || tree->size > work_left ||
            vd_tree_size(tree) > most_digests - self.first_address ||
            VD_ITEM_COUNT(trees, vd_hash_tree) == VD_MOST_HASH_TREES)
            continue;
        work_left -= tree->size;
        status = check(&self, table);
        vd_spool_close(&self.digester.digests);
        if (tree->size > 0) {
            vd_buffer_put(trees, tree, sizeof *tree);
            floor = tree->address + tree->size;
            self.first_address += vd_tree_size(tree);
        }
    }
    vd_region_free(&self.scratch);
    sort_and_thin(runs);
    return status == VDIFF_OK ? vd_buffer_status(trees) : status;
}
