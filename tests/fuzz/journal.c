/* Resuming an update in place from a damaged journal. An input names an interrupted update, and
 * then bytes to change in what it left. The journal's checksums always pass here, and so does the
 * hash of NEW, so the update goes on with whatever the journal says.
 *
 * Covers: lib/update/in_place/(journal|model_log|plan|resume|pass|check|write).c */
#include "fuzz/harness.h"
#include "support/disk.h"

#define SIZE (72 * VD_KIB)
#define STORIES 2
#define MOST_STOPS 48

typedef struct story {
    vd_buffer old_version;
    vd_buffer patch;
    uint64_t need;
    sim_machine stopped[MOST_STOPS];
    size_t stops;
} story;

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vd_cursor recipe = vd_cursor_over(data, size);
    const story *const self = story_for(vd_cursor_byte(&recipe) % STORIES);
    const sim_machine *const stopped = &self->stopped[vd_cursor_byte(&recipe) % self->stops];
    sim_machine machine;
    sim_open(&machine, &stopped->file.cached, 0);
    vd_buffer_put(&machine.journal.cached, stopped->journal.cached.bytes,
                  stopped->journal.cached.size);
    change_bytes(&machine.journal.cached, &recipe);
    const bool was_unfinished = sim_is_unfinished(&machine);
    const vdiff_status status = sim_update(&machine, &self->patch, 1, NEVER);
    if (status == VDIFF_OK)
        fuzz_require(machine.journal.cached.size == 0);
    else if (was_unfinished)
        fuzz_require(sim_is_unfinished(&machine));
    if (was_unfinished && status == VDIFF_ERROR_WRONG_OLD)
        fuzz_require(machine.steps == 0);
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
