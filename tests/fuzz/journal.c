/* Resuming an update in place from a damaged journal. An input names an interrupted update, and
 * then bytes to change in what it left. The journal's checksums always pass here, and so does the
 * hash of NEW, so the update goes on with whatever the journal says.
 *
 * Resuming spends its time on decoding the patch, several times over. So every input goes straight
 * to what reads the journal, and only a sample of them also resumes the whole update.
 *
 * Covers: lib/update/in_place/(journal|model_log|plan|resume|pass|check|write).c */
#include "base/hash.h"
#include "fuzz/harness.h"
#include "support/disk.h"
#include "update/in_place/bitmap.h"
#include "update/in_place/model_log.h"
#include "update/in_place/need.h"
#include "update/in_place/plan.h"

#define SIZE (72 * VD_KIB)
#define STORIES 2
#define MOST_STOPS 48
#define RESUMED_ONE_IN 32

typedef struct story {
    vd_buffer old_version;
    vd_buffer patch;
    uint64_t need;
    vdiff_context *context;
    vd_lifetimes lifetimes;
    sim_machine stopped[MOST_STOPS];
    size_t stops;
} story;

static void find_lifetimes(story *self)
{
    const vd_options options = {.max_output = UINT64_MAX};
    vdiff_input *const patch = vdiff_input_from_buffer(self->patch.bytes, self->patch.size);
    vd_facts facts;
    self->context = vdiff_context_new();
    fuzz_require(patch != NULL && self->context != NULL);
    fuzz_require(vd_input_bind_random(patch, self->context, VDIFF_SUBJECT_PATCH) == VDIFF_OK);
    fuzz_require(vd_lifetimes_of_patch(self->context, &options, patch, &self->lifetimes, &facts) ==
                 VDIFF_OK);
    vdiff_input_free(patch);
}

/* Swapped halves with some changed bytes, plain or modelled. */
static void make_story(story *self, unsigned level)
{
    vd_buffer new_version = {0};
    self->old_version = sample_noise(level, SIZE);
    vd_buffer_put(&new_version, self->old_version.bytes + SIZE / 2, SIZE / 2);
    vd_buffer_put(&new_version, self->old_version.bytes, SIZE / 2 - 5000);
    for (size_t at = 0; at < new_version.size; at += 300)
        new_version.bytes[at]++;
    self->patch = sim_diff(&self->old_version, &new_version, level, VDIFF_UNKNOWN, &self->need);
    find_lifetimes(self);
    for (uint64_t step = 0; self->stops < MOST_STOPS; step++) {
        sim_machine *const machine = &self->stopped[self->stops];
        sim_open(machine, &self->old_version, step);
        machine->journal.limit = 64 * VD_KIB;
        if (sim_update(machine, &self->patch, 1, step) == VDIFF_OK)
            break;
        fuzz_require(machine->steps > step);
        if (sim_is_unfinished(machine))
            self->stops++;
        else
            sim_close(machine);
    }
    fuzz_require(self->stops > 0);
    vd_buffer_free(&new_version);
}

static const story *story_for(size_t index)
{
    static story stories[STORIES];
    if (stories[index].stops == 0)
        make_story(&stories[index], index == 0 ? 3 : 8);
    return &stories[index];
}

/* Nearly all that is parsed lies in the first bytes of a page. */
static void change_bytes(vd_buffer *journal, vd_cursor *recipe)
{
    while (recipe->left >= 3) {
        const size_t page = vd_cursor_byte(recipe) % 6U;
        const size_t at = page * VD_PAGE + vd_cursor_byte(recipe);
        const uint8_t byte = vd_cursor_byte(recipe);
        if (page > 0 && at < journal->size)
            journal->bytes[at] = byte;
        else if (page == 0)
            journal->size = vd_min_size((at << 8 | byte) + VD_PAGE, journal->size);
    }
}

/* Whichever blocks are said to change, no live block is lost or left in a batch's way. */
static void follow_plan(const vd_lifetimes *lifetimes, const uint8_t *changed, uint32_t spare)
{
    vd_plan plan = {0};
    fuzz_require(vd_plan_open(&plan, lifetimes, changed, spare) == VDIFF_OK);
    for (; vd_plan_has_batch(&plan); vd_plan_next(&plan)) {
        vd_plan_move(&plan);
        for (uint32_t block = 0; block < lifetimes->grid.old_blocks; block++) {
            const uint32_t slot = plan.slots[block];
            if (lifetimes->ends[block] <= plan.front)
                continue;
            fuzz_require(slot < lifetimes->grid.blocks + spare && plan.holders[slot] == block);
            fuzz_require(slot >= plan.end || !vd_bitmap_has(plan.changed, slot));
        }
    }
    vd_plan_close(&plan);
}

static void replay_log(vd_storage *journal, uint64_t offset, uint64_t size)
{
    vd_model_log log = {
        .context = journal->context, .journal = journal, .offset = offset, .end = offset + size};
    uint8_t piece[VD_PAGE] = {0};
    vdiff_status status = VDIFF_OK;
    for (size_t at = 0; status == VDIFF_OK && at < SIZE; at += sizeof piece)
        status = vd_replay_corrections(&log, piece, sizeof piece);
    if (status == VDIFF_OK)
        status = vd_replay_context(&log, piece, 16);
    fuzz_require((status == VDIFF_OK || status == VDIFF_ERROR_DAMAGED) && log.offset <= log.end);
    vd_model_log_close(&log);
}

static void read_parts(const story *self, sim_storage *simulated)
{
    const vd_grid *const grid = &self->lifetimes.grid;
    vd_storage *const journal = &simulated->storage;
    vd_journal_header header;
    uint8_t changed[8];
    uint32_t batch;
    bool found;
    vd_forget_failure(self->context);
    journal->context = self->context;
    journal->size = simulated->cached.size;
    if (vd_journal_read_header(journal, &header, &found) != VDIFF_OK || !found ||
        vd_journal_read_record(journal, &batch) != VDIFF_OK || header.spare > grid->old_blocks)
        return;
    const vd_journal_layout layout =
        vd_journal_lay_out(grid, header.inside_size, header.log_size, header.spare);
    fuzz_require(vd_bitmap_size(grid->new_blocks) == sizeof changed);
    fuzz_require(vd_storage_read(journal, layout.changed, changed, sizeof changed) == VDIFF_OK);
    follow_plan(&self->lifetimes, changed, header.spare);
    replay_log(journal, layout.log, header.log_size);
}

static void resume(const story *self, const vd_buffer *file, const vd_buffer *journal)
{
    sim_machine machine;
    sim_open(&machine, file, 0);
    vd_buffer_put(&machine.journal.cached, journal->bytes, journal->size);
    const bool was_unfinished = sim_is_unfinished(&machine);
    const vdiff_status status = sim_update(&machine, &self->patch, 1, NEVER);
    if (status == VDIFF_OK)
        fuzz_require(machine.journal.cached.size == 0);
    else if (was_unfinished)
        fuzz_require(sim_is_unfinished(&machine));
    if (was_unfinished && status == VDIFF_ERROR_WRONG_OLD)
        fuzz_require(machine.steps == 0);
    sim_close(&machine);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vd_cursor recipe = vd_cursor_over(data, size);
    const story *const self = story_for(vd_cursor_byte(&recipe) % STORIES);
    const sim_machine *const stopped = &self->stopped[vd_cursor_byte(&recipe) % self->stops];
    sim_machine machine;
    sim_open(&machine, &(vd_buffer){0}, 0);
    vd_buffer_put(&machine.journal.cached, stopped->journal.cached.bytes,
                  stopped->journal.cached.size);
    change_bytes(&machine.journal.cached, &recipe);
    read_parts(self, &machine.journal);
    /* By a checksum, so that mutations cannot learn to be in the sample. */
    if (vd_checksum(data, size, 0) % RESUMED_ONE_IN == 0)
        resume(self, &stopped->file.cached, &machine.journal.cached);
    sim_close(&machine);
    return 0;
}

void fuzz_make_seeds(void)
{
    for (uint8_t stop = 0; stop < MOST_STOPS; stop += 3) {
        const uint8_t recipe[] = {stop % STORIES, stop, 4, (uint8_t)(16 + stop), 1};
        fuzz_add_seed(recipe, sizeof recipe);
    }
}
