/* Most of the spare goes to blocks that stay live only for a few bytes, which some short copy reads
 * much later. Those are cheap to give up.
 *
 * The front is swept from the end of NEW back to its start. A block comes to life at its last read,
 * and its cost is the bytes read from it from the front on. Wherever too many are live, the
 * cheapest loses those reads, and so is dead until the sweep meets an earlier one. If a block gives
 * 4,000 bytes at front 10 and 20 bytes at front 900, and front 500 is over, it dies at 11 for 20
 * bytes. */
#include "update/in_place/deadlines.h"

#include "update/file/link.h"

#include <stdlib.h>

#define USES_KEPT 4
/* A copy reads a block for neighbouring blocks of NEW, and giving up only the last gains nothing.
 */
#define NEAR 2
#define NONE UINT32_MAX

/* Reads of one block, taken together. */
typedef struct use {
    uint32_t end; /* the first front that is past them */
    uint32_t bytes;
} use;

typedef struct history {
    use uses[USES_KEPT]; /* the earliest first; those that the sweep has not met */
    uint32_t count;
    uint32_t cost; /* 0 while it is dead */
    uint32_t next; /* block whose latest use has the same end */
} history;

typedef struct sweep {
    const vd_grid *grid;
    uint64_t position;
    history *blocks;
    uint32_t *first_at; /* by end: a list of blocks */
    /* The live blocks, each under a cost that it has had, which is the high half. */
    uint64_t *heap;
    uint32_t live;
} sweep;

static uint32_t add_costs(uint32_t cost, uint64_t more)
{
    return (uint32_t)vd_min64(cost + more, UINT32_MAX);
}

/* Room is made by counting the smallest use as part of the next. */
static void add_use(history *block, uint32_t end, uint64_t bytes)
{
    use *const uses = block->uses;
    if (block->count > 0 && end - uses[block->count - 1].end <= NEAR) {
        bytes += uses[--block->count].bytes;
    } else if (block->count == USES_KEPT) {
        size_t least = 0;
        for (size_t i = 1; i < USES_KEPT; i++)
            least = uses[i].bytes < uses[least].bytes ? i : least;
        if (least == --block->count)
            bytes += uses[least].bytes;
        else
            uses[least + 1].bytes = add_costs(uses[least + 1].bytes, uses[least].bytes);
        memmove(uses + least, uses + least + 1, (block->count - least) * sizeof *uses);
    }
    uses[block->count++] = (use){end, add_costs(0, bytes)};
}

static int note_instruction(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    sweep *const self = user;
    const vd_instruction instruction = {address, length, kind};
    const vd_block_range read = vd_blocks_read(self->grid, &instruction);
    for (uint32_t block = read.first; block < read.end; block++) {
        uint64_t start;
        uint64_t end;
        vd_bytes_from_block(self->grid, &instruction, block, &start, &end);
        add_use(&self->blocks[block],
                vd_end_of_need(self->grid, &instruction, self->position, block), end - start);
    }
    self->position += length;
    return 0;
}

static void push(sweep *self, uint32_t block)
{
    const uint64_t entry = (uint64_t)self->blocks[block].cost << 32 | block;
    size_t at = self->live++;
    for (; at > 0 && self->heap[(at - 1) / 2] > entry; at = (at - 1) / 2)
        self->heap[at] = self->heap[(at - 1) / 2];
    self->heap[at] = entry;
}

static uint64_t pop(sweep *self)
{
    const uint64_t least = self->heap[0];
    const uint64_t entry = self->heap[--self->live];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < self->live; at = child) {
        child += child + 1 < self->live && self->heap[child + 1] < self->heap[child];
        if (self->heap[child] >= entry)
            break;
        self->heap[at] = self->heap[child];
    }
    self->heap[at] = entry;
    return least;
}

static uint32_t latest_end(const history *block)
{
    return block->count > 0 ? block->uses[block->count - 1].end : 0;
}

static void enlist(sweep *self, uint32_t block)
{
    uint32_t *const first = &self->first_at[latest_end(&self->blocks[block])];
    self->blocks[block].next = *first;
    *first = block;
}

static void meet_uses(sweep *self, uint32_t end)
{
    for (uint32_t block = self->first_at[end], next; block != NONE; block = next) {
        history *const met = &self->blocks[block];
        const bool was_dead = met->cost == 0;
        next = met->next;
        met->cost = add_costs(met->cost, met->uses[--met->count].bytes);
        if (was_dead)
            push(self, block);
        enlist(self, block);
    }
}

static void run_sweep(sweep *self, uint32_t spare, uint32_t *fronts)
{
    const vd_grid *const grid = self->grid;
    memset(self->first_at, 0xFF, ((size_t)grid->new_blocks + 1) * sizeof *self->first_at);
    for (uint32_t block = 0; block < grid->old_blocks; block++)
        enlist(self, block);
    for (uint32_t front = grid->new_blocks; front-- > 0;) {
        meet_uses(self, front + 1);
        while (self->live > 0 && self->live > vd_room_for_live_blocks(grid, front) + spare) {
            const uint64_t entry = pop(self);
            const uint32_t block = (uint32_t)entry;
            history *const cheapest = &self->blocks[block];
            if (entry >> 32 != cheapest->cost) {
                push(self, block);
                continue;
            }
            cheapest->cost = 0;
            fronts[block] = vd_min32(fronts[block], latest_end(cheapest));
        }
    }
}

vdiff_status vd_deadlines_tighten(vd_deadlines *deadlines, const vd_options *options,
                                  vdiff_input *patch, uint32_t reach, uint32_t spare)
{
    deadlines->grid.reach = reach;
    const vd_grid *const grid = &deadlines->grid;
    sweep self = {.grid = grid,
                  .blocks = calloc((size_t)grid->old_blocks + 1, sizeof(history)),
                  .first_at = calloc((size_t)grid->new_blocks + 1, sizeof(uint32_t)),
                  .heap = calloc((size_t)grid->old_blocks + 1, sizeof(uint64_t))};
    const vd_read_request request = {.files = {.context = patch->context,
                                               .options = options,
                                               .goal = VD_GOAL_LIST,
                                               .visit = note_instruction,
                                               .user = &self}};
    vd_facts facts;
    const vdiff_status status = self.blocks != NULL && self.first_at != NULL && self.heap != NULL
                                    ? vd_link_read(&request, patch, &facts)
                                    : VDIFF_ERROR_MEMORY;
    if (status == VDIFF_OK)
        run_sweep(&self, spare, deadlines->fronts);
    deadlines->is_tightened = true;
    free(self.blocks);
    free(self.first_at);
    free(self.heap);
    return status;
}

vdiff_status vd_deadlines_open(vd_deadlines *deadlines, const vd_grid *grid)
{
    const size_t size = ((size_t)grid->old_blocks + 1) * sizeof *deadlines->fronts;
    vd_deadlines_close(deadlines);
    deadlines->grid = *grid;
    deadlines->is_tightened = false;
    deadlines->fronts = malloc(size);
    if (deadlines->fronts == NULL)
        return VDIFF_ERROR_MEMORY;
    memset(deadlines->fronts, 0xFF, size);
    return VDIFF_OK;
}

void vd_deadlines_close(vd_deadlines *deadlines)
{
    free(deadlines->fronts);
    deadlines->fronts = NULL;
    vd_buffer_free(&deadlines->instructions);
}

void vd_deadlines_forbid_all(vd_deadlines *deadlines)
{
    memset(deadlines->fronts, 0, deadlines->grid.old_blocks * sizeof *deadlines->fronts);
}

/* Adds the bytes of an instruction from `*done` up to `end`, if there are any. */
static void add_part(vd_buffer *list, vd_instruction whole, uint64_t *done, uint64_t end)
{
    if (end <= *done)
        return;
    whole.address += whole.kind != VDIFF_INSERT ? *done : 0;
    whole.length = end - *done;
    vd_instructions_add(list, whole, 0);
    *done = end;
}

vdiff_status vd_deadlines_enforce(void *user, vd_segment *segment)
{
    vd_deadlines *const self = user;
    vd_buffer *const list = &self->instructions;
    uint64_t position = segment->position;
    list->size = 0;
    for (size_t i = 0; i < segment->count; i++) {
        const vd_instruction *const instruction = &segment->instructions[i];
        const vd_block_range read = vd_blocks_read(&self->grid, instruction);
        uint64_t done = 0;
        for (uint32_t block = read.first; block < read.end; block++) {
            uint64_t start;
            uint64_t end;
            if (vd_end_of_need(&self->grid, instruction, position, block) <= self->fronts[block])
                continue;
            vd_bytes_from_block(&self->grid, instruction, block, &start, &end);
            add_part(list, *instruction, &done, start);
            add_part(list, (vd_instruction){.kind = VDIFF_INSERT}, &done, end);
        }
        add_part(list, *instruction, &done, instruction->length);
        position += instruction->length;
    }
    segment->instructions = VD_ITEMS(list, vd_instruction);
    segment->count = VD_ITEM_COUNT(list, vd_instruction);
    return vd_buffer_status(list);
}
