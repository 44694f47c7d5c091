/* A patcher reads zeros for a removed file that is missing. That gives the right NEW only if the
 * delta never reads the file, and left alone it nearly always does: a parser copies a chance word
 * from anywhere, and the models take the bytes beside a copy as context.
 *
 * So each removed file starts out avoided. A copy or a mend that reads it, or comes too near, has
 * that part turned into an insert. Once the copies from a file show real use, as when it was
 * renamed and edited, it is avoided no more. With a removed README at 100 to 200:
 *
 *     copy 150 9            ->  insert 9
 *     copy 0 100, insert 5  ->  copy 0 99, insert 6      byte 100 would be the insert's context
 *     copy 100 90           ->  unchanged, and so is all that follows
 *
 * An allowance bounds what all this costs. No format fixes the numbers here. */
#include "container/dir/removed.h"

#include <stdlib.h>

/* A copy's bytes beyond this length count as real use. Chance gives a word or two. */
#define CHANCE_LENGTH 16
#define REAL_USE 64
/* The correction models look this far to both sides of a mend. */
#define MEND_CONTEXT 8
#define FIRST_ALLOWANCE 512
/* The allowance grows by one byte for every so many that are inserted anyway. */
#define INSERTED_SHARE 256
/* A copy takes about as much room in a patch as this many inserted bytes. */
#define BREAK_EVEN 6

typedef struct removed_file {
    uint64_t start;
    uint64_t end;
    uint64_t use;
    bool is_avoided;
} removed_file;

static removed_file *files_end(const vd_removed *self)
{
    return VD_ITEMS(&self->files, removed_file) + VD_ITEM_COUNT(&self->files, removed_file);
}

static removed_file *first_ending_after(const vd_removed *self, uint64_t address)
{
    removed_file *low = VD_ITEMS(&self->files, removed_file);
    for (removed_file *high = files_end(self); low < high;) {
        removed_file *const middle = low + (high - low) / 2;
        if (middle->end > address)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static bool is_avoided_at(const vd_removed *self, uint64_t address)
{
    const removed_file *const file = first_ending_after(self, address);
    return file < files_end(self) && file->start <= address && file->is_avoided;
}

/* ---- Finding the files ---- */

vdiff_status vd_removed_open(vd_removed *removed, const vd_joined *old_files)
{
    const vd_manifest *const manifest = old_files->inventory->manifest;
    bool *const is_copied = calloc(vd_node_count(manifest), sizeof *is_copied);
    if (is_copied == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++)
        if (vd_node_at(manifest, index)->origin == VD_FROM_OLD)
            is_copied[vd_node_at(manifest, index)->source] = true;
    for (size_t i = 0; i < old_files->layout.count; i++) {
        const vd_member *const member = &old_files->layout.members[i];
        const removed_file file = {member->start, member->start + member->size, 0, true};
        if (vd_entry_at(manifest, member->node, VD_NEW)->type != VD_FILE &&
            !is_copied[member->node])
            vd_buffer_put(&removed->files, &file, sizeof file);
    }
    free(is_copied);
    removed->allowance = FIRST_ALLOWANCE;
    return vd_buffer_status(&removed->files);
}

bool vd_removed_comes_first(const vd_removed *removed)
{
    return removed->files.size > 0 && is_avoided_at(removed, 0);
}

void vd_removed_close(vd_removed *removed)
{
    vd_buffer_free(&removed->files);
    vd_buffer_free(&removed->instructions);
}

/* ---- Filtering ---- */

static bool reads_old(const vd_instruction *instruction)
{
    return instruction->kind == VDIFF_COPY_SOURCE || instruction->kind == VDIFF_MEND;
}

/* Half of a small file is real use too. */
static void count_use(vd_removed *self, const vd_instruction *instruction)
{
    const uint64_t end = instruction->address + instruction->length;
    for (removed_file *file = first_ending_after(self, instruction->address);
         file < files_end(self) && file->start < end; file++) {
        const uint64_t read =
            vd_min64(end, file->end) - vd_max64(instruction->address, file->start);
        file->use += vd_saturating_sub(read, CHANCE_LENGTH);
        if (file->use >= vd_min64(REAL_USE, (file->end - file->start + 1) / 2))
            file->is_avoided = false;
    }
}

/* A file that cannot be paid for is given up. */
static bool pay_to_avoid(vd_removed *self, removed_file *file, uint64_t cost)
{
    file->is_avoided = file->is_avoided && cost <= self->allowance;
    if (file->is_avoided)
        self->allowance -= cost;
    return file->is_avoided;
}

static void add(vd_removed *self, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    vd_instructions_add(&self->instructions, (vd_instruction){address, length, kind}, 0);
}

/* Before an insert, takes a byte off a copy that ends where an avoided file starts. */
static void add_insert(vd_removed *self, uint64_t length)
{
    vd_buffer *const list = &self->instructions;
    while (list->size > 0) {
        vd_instruction *const last =
            &VD_ITEMS(list, vd_instruction)[VD_ITEM_COUNT(list, vd_instruction) - 1];
        const uint64_t end = last->address + last->length;
        if (!reads_old(last) || !is_avoided_at(self, end) ||
            !pay_to_avoid(self, first_ending_after(self, end), 1))
            break;
        length++;
        if (--last->length == 0)
            list->size -= sizeof *last;
    }
    add(self, VDIFF_INSERT, 0, length);
}

static void add_safe_parts(vd_removed *self, const vd_instruction *instruction)
{
    const uint64_t margin = instruction->kind == VDIFF_MEND ? MEND_CONTEXT : 0;
    const uint64_t end = instruction->address + instruction->length;
    uint64_t done = instruction->address;
    for (removed_file *file = first_ending_after(self, vd_saturating_sub(done, margin));
         file < files_end(self) && file->start < end + margin && done < end; file++) {
        const uint64_t from = vd_max64(done, vd_saturating_sub(file->start, margin));
        const uint64_t to = vd_min64(end, file->end + margin);
        if (!pay_to_avoid(self, file, 1 + vd_saturating_sub(to - from, BREAK_EVEN)))
            continue;
        add(self, instruction->kind, done, from - done);
        add_insert(self, to - from);
        done = to;
    }
    add(self, instruction->kind, done, end - done);
}

vdiff_status vd_removed_filter(void *user, vd_segment *segment)
{
    vd_removed *const self = user;
    const vd_instruction *const end = segment->instructions + segment->count;
    uint64_t inserted = 0;
    for (const vd_instruction *next = segment->instructions; next < end; next++) {
        inserted += next->kind == VDIFF_INSERT ? next->length : 0;
        if (reads_old(next))
            count_use(self, next);
    }
    self->allowance += inserted / INSERTED_SHARE;
    self->instructions.size = 0;
    for (const vd_instruction *next = segment->instructions; next < end; next++) {
        if (reads_old(next))
            add_safe_parts(self, next);
        else if (next->kind == VDIFF_INSERT)
            add_insert(self, next->length);
        else
            add(self, next->kind, next->address, next->length);
    }
    segment->instructions = VD_ITEMS(&self->instructions, vd_instruction);
    segment->count = VD_ITEM_COUNT(&self->instructions, vd_instruction);
    return vd_buffer_status(&self->instructions);
}
