/* What an update in place writes, needs and refuses, on a simulated disk. */
#include "base/sha256.h"
#include "support/disk.h"
#include "support/suite.h"
#include "update/in_place/bitmap.h"
#include "update/in_place/need.h"
#include "update/in_place/space.h"

#define KIB VD_KIB

typedef struct pair {
    vd_buffer old_version;
    vd_buffer new_version;
    vd_buffer patch;
    uint64_t need;
    sim_machine machine;
} pair;

static void diff(pair *self, unsigned level, uint64_t spare)
{
    self->patch = sim_diff(&self->old_version, &self->new_version, level, spare, &self->need);
    sim_open(&self->machine, &self->old_version, 1);
    self->machine.journal.limit = self->need;
}

static vdiff_status update(pair *self, uint64_t stop_at)
{
    return sim_update(&self->machine, &self->patch, 1, stop_at);
}

static void assert_updates(pair *self)
{
    ck_assert_msg(update(self, NEVER) == VDIFF_OK, "%s", self->machine.message);
    ck_assert(sim_file_is(&self->machine, &self->new_version));
    ck_assert_uint_eq(self->machine.journal.cached.size, 0);
}

static void assert_refuses(pair *self, vdiff_status status)
{
    ck_assert_int_eq(update(self, NEVER), status);
    ck_assert_uint_eq(self->machine.file.written.size, 0);
    ck_assert(sim_file_is(&self->machine, &self->old_version));
    ck_assert(!sim_is_unfinished(&self->machine));
}

static void close_pair(pair *self)
{
    sim_close(&self->machine);
    vd_buffer_free(&self->old_version);
    vd_buffer_free(&self->new_version);
    vd_buffer_free(&self->patch);
}

/* NEW is pieces of OLD from anywhere, some more than once, among zeros and new bytes. */
static void make_shuffle(pair *self, uint64_t seed)
{
    uint64_t random = seed;
    const size_t unit = seed % 2 == 0 ? VD_PAGE : 1;
    *self =
        (pair){.old_version = sample_noise(seed, random_below(&random, 300 * KIB / unit) * unit)};
    const size_t size = self->old_version.size;
    if (seed % 3 == 0 && size > 0)
        memset(self->old_version.bytes + size / 2, 0, size / 4);
    for (size_t pieces = random_below(&random, 30); pieces > 0 && size > 0; pieces--) {
        size_t start = random_below(&random, size) / unit * unit;
        if (random_below(&random, 3) == 0 && self->new_version.size < size)
            start = self->new_version.size;
        const size_t length = random_below(&random, vd_min_size(size - start, 40 * KIB) + 1);
        vd_buffer_put(&self->new_version, self->old_version.bytes + start, length / unit * unit);
        if (random_below(&random, 3) == 0 && self->new_version.size > 100)
            self->new_version.bytes[self->new_version.size - 100]++;
    }
    vd_buffer_put(&self->new_version, "end", seed % 4);
}

static void make_shifted(pair *self, size_t size)
{
    *self = (pair){.old_version = sample_noise(1, size), .new_version = sample_noise(2, 100)};
    vd_buffer_put(&self->new_version, self->old_version.bytes, size - 100);
}

START_TEST(the_stated_need_is_enough)
{
    pair self;
    make_shuffle(&self, (uint64_t)_i);
    vd_buffer_put_byte(&self.new_version, 1);
    diff(&self, 1 + (unsigned)_i % 9, VDIFF_UNKNOWN);
    self.machine.file.limit = vd_max64(self.old_version.size, self.new_version.size);
    assert_updates(&self);
    close_pair(&self);
}

START_TEST(a_promise_is_kept)
{
    pair self;
    const uint64_t spare = (24 + 12 * (uint64_t)(_i % 7)) * KIB;
    make_shuffle(&self, 100 + (uint64_t)_i);
    vd_buffer_put_byte(&self.new_version, 1);
    diff(&self, 1 + (unsigned)_i % 6, spare);
    ck_assert_uint_eq(self.need, spare);
    self.machine.journal.limit = 64 * VD_MIB;
    assert_updates(&self);
    ck_assert_uint_le(self.machine.journal.written.size * VD_PAGE, spare);
    close_pair(&self);
}

/* Each late copy of 40 bytes keeps a whole block live. */
START_TEST(a_promise_gives_up_the_cheapest_reads)
{
    const size_t blocks = 60;
    pair self;
    make_shifted(&self, 2 * blocks * VD_PAGE);
    for (size_t i = 0; i < blocks; i++)
        memcpy(self.new_version.bytes + self.new_version.size - 50 * (i + 1),
               self.old_version.bytes + i * VD_PAGE + 100, 40);
    diff(&self, 3, VDIFF_UNKNOWN);
    const size_t ordinary_size = self.patch.size;
    ck_assert_uint_gt(self.need, blocks * VD_PAGE);
    sim_close(&self.machine);
    vd_buffer_free(&self.patch);

    diff(&self, 3, 200 * KIB);
    assert_updates(&self);
    ck_assert_uint_le(self.patch.size, ordinary_size + blocks / 2 * 40);
    close_pair(&self);
}

START_TEST(only_changed_blocks_are_written)
{
    pair self = {.old_version = sample_text(1, 200 * KIB),
                 .new_version = sample_text(1, 200 * KIB)};
    memset(self.old_version.bytes + 100 * KIB, 0, 40 * KIB);
    memset(self.new_version.bytes + 100 * KIB, 0, 40 * KIB);
    for (size_t page = 3; page < 50; page += 7)
        self.new_version.bytes[page * VD_PAGE + page]++;
    diff(&self, 1 + (unsigned)_i, VDIFF_UNKNOWN);
    assert_updates(&self);
    const vd_buffer *const written = &self.machine.file.written;
    ck_assert_uint_eq(written->size, 46);
    for (size_t page = 0; page < written->size; page++)
        ck_assert_int_eq(written->bytes[page], page % 7 == 3);
    close_pair(&self);
}

START_TEST(more_room_means_fewer_steps)
{
    pair self;
    make_shifted(&self, 2 * VD_MIB);
    diff(&self, 1, VDIFF_UNKNOWN);
    self.machine.journal.limit = 64 * VD_MIB;
    assert_updates(&self);
    ck_assert_uint_lt(self.machine.steps, 45);
    close_pair(&self);
}

START_TEST(refusals_leave_the_file_alone)
{
    pair self;
    make_shifted(&self, 100 * KIB);
    vd_buffer_put(&self.new_version, self.old_version.bytes, 10 * KIB);
    diff(&self, 3, VDIFF_UNKNOWN);
    sim_machine *const machine = &self.machine;
    const vd_options options = machine->options;

    machine->journal.limit = 24 * KIB;
    assert_refuses(&self, VDIFF_ERROR_SYSTEM);
    ck_assert_ptr_nonnull(strstr(machine->message, "not enough space"));
    machine->journal.limit = self.need;
    machine->file.limit = self.new_version.size - VD_PAGE;
    assert_refuses(&self, VDIFF_ERROR_SYSTEM);
    machine->file.limit += VD_PAGE;

    machine->options.max_output = self.new_version.size - 1;
    assert_refuses(&self, VDIFF_ERROR_LIMIT);
    machine->options = options;
    machine->options.memory = VD_MIB;
    assert_refuses(&self, VDIFF_ERROR_LIMIT);
    machine->options = options;
    machine->options.has_sha256 = true;
    assert_refuses(&self, VDIFF_ERROR_DAMAGED);

    vd_sha256 state;
    vd_sha256_start(&state);
    vd_sha256_add(&state, self.new_version.bytes, self.new_version.size);
    vd_sha256_finish(&state, machine->options.sha256);
    self.patch.bytes[self.patch.size - 9] ^= 1;
    assert_refuses(&self, VDIFF_ERROR_DAMAGED);
    self.patch.bytes[self.patch.size - 9] ^= 1;
    assert_updates(&self);
    ck_assert_int_eq(update(&self, NEVER), VDIFF_ERROR_ALREADY_NEW);
    machine->options.sha256[0] ^= 1;
    ck_assert_int_eq(update(&self, NEVER), VDIFF_ERROR_DAMAGED);
    close_pair(&self);
}

/* The start of each page of OLD is never read, and a change there is noticed all the same. */
START_TEST(a_change_in_between_is_refused)
{
    pair self = {.old_version = sample_noise(1, 400 * KIB),
                 .new_version = sample_noise(2, 400 * KIB)};
    size_t unnoticed = 0;
    for (size_t at = 0; at < self.old_version.size; at += VD_PAGE)
        memcpy(self.new_version.bytes + at, self.old_version.bytes + at + 200, VD_PAGE - 200);
    diff(&self, 1, VDIFF_UNKNOWN);
    ck_assert_int_eq(update(&self, 22), VDIFF_ERROR_SYSTEM);
    ck_assert_ptr_nonnull(strstr(self.machine.message, "unfinished"));
    ck_assert(sim_is_unfinished(&self.machine));
    vd_buffer *const file = &self.machine.file.cached;
    for (size_t at = 77; at < file->size; at += VD_PAGE) {
        file->bytes[at]++;
        /* A run that accepts the file stops at its first step. */
        const vdiff_status status = update(&self, 0);
        ck_assert_int_eq(status,
                         self.machine.steps == 0 ? VDIFF_ERROR_WRONG_OLD : VDIFF_ERROR_SYSTEM);
        unnoticed += self.machine.steps > 0;
        file->bytes[at]--;
    }
    /* What a batch or the next may have been writing can hold anything. */
    ck_assert_uint_le(unnoticed, 2 * self.need / VD_PAGE);
    vd_buffer_put_byte(file, 0);
    ck_assert_int_eq(update(&self, NEVER), VDIFF_ERROR_WRONG_OLD);
    file->size--;
    assert_updates(&self);
    close_pair(&self);
}

START_TEST(another_patch_is_refused)
{
    pair self;
    uint64_t need;
    make_shifted(&self, 200 * KIB);
    diff(&self, 1, VDIFF_UNKNOWN);
    vd_buffer other = sim_diff(&self.old_version, &self.new_version, 1, VD_MIB, &need);
    ck_assert_int_eq(update(&self, 20), VDIFF_ERROR_SYSTEM);
    ck_assert_int_eq(sim_update(&self.machine, &other, 1, NEVER), VDIFF_ERROR_WRONG_OLD);
    ck_assert_ptr_nonnull(strstr(self.machine.message, "different patch"));
    ck_assert_uint_eq(self.machine.steps, 0);
    assert_updates(&self);
    vd_buffer_free(&other);
    close_pair(&self);
}

START_TEST(resumes_with_far_copies)
{
    pair self;
    make_shifted(&self, 2 * VD_MIB);
    vd_buffer repeated = sample_noise(3, 100 * KIB);
    memcpy(self.new_version.bytes, repeated.bytes, repeated.size);
    vd_buffer_put(&self.new_version, repeated.bytes, repeated.size);
    diff(&self, 3, 256 * KIB);
    ck_assert_uint_lt(self.patch.size, 110 * KIB);
    ck_assert_int_eq(update(&self, 30), VDIFF_ERROR_SYSTEM);
    sim_cut_power(&self.machine);
    ck_assert(sim_is_unfinished(&self.machine));
    assert_updates(&self);
    vd_buffer_free(&repeated);
    close_pair(&self);
}

/* Only on paper: the blocks are large, and the journal stays small. */
START_TEST(swapped_halves_of_100_gb_need_a_mebibyte)
{
    const uint64_t size = UINT64_C(100000000000);
    const uint64_t half = size / 2 + 1;
    vd_lifetimes lifetimes;
    vd_plan plan = {0};
    uint32_t spare;
    uint64_t need;
    assert_ok(vd_lifetimes_open(&lifetimes, vd_grid_for(size, size, VD_NARROW_REACH)));
    vd_lifetimes_add(&lifetimes, &(vd_instruction){half, size - half, VDIFF_MEND});
    vd_lifetimes_add(&lifetimes, &(vd_instruction){0, half, VDIFF_MEND});
    assert_ok(vd_in_place_need(&lifetimes, 0, &need));
    ck_assert_uint_le(need, VD_MIB);
    assert_ok(vd_lifetimes_spare(&lifetimes, &spare));
    ck_assert_uint_le(vd_plan_memory(&lifetimes.grid, spare), 17 * VD_MIB);

    uint8_t *const changed = vd_bitmap_new(lifetimes.grid.new_blocks);
    for (uint32_t block = 0; block < lifetimes.grid.new_blocks; block++)
        vd_bitmap_set(changed, block);
    assert_ok(vd_plan_open(&plan, &lifetimes, changed, spare + 100));
    ck_assert(vd_plan_run_dry(&plan));
    vd_plan_close(&plan);
    free(changed);
    vd_lifetimes_close(&lifetimes);
}

START_TEST(empty_versions)
{
    pair self = {0};
    *(_i == 0 ? &self.old_version : &self.new_version) = sample_noise(1, 10000);
    diff(&self, 5, VDIFF_UNKNOWN);
    assert_updates(&self);
    close_pair(&self);
}

SUITE(in_place)
{
    tcase_add_loop_test(tests, the_stated_need_is_enough, 0, 45);
    tcase_add_loop_test(tests, a_promise_is_kept, 0, 28);
    tcase_add_test(tests, a_promise_gives_up_the_cheapest_reads);
    tcase_add_loop_test(tests, only_changed_blocks_are_written, 0, 9);
    tcase_add_test(tests, more_room_means_fewer_steps);
    tcase_add_test(tests, refusals_leave_the_file_alone);
    tcase_add_test(tests, a_change_in_between_is_refused);
    tcase_add_test(tests, another_patch_is_refused);
    tcase_add_test(tests, resumes_with_far_copies);
    tcase_add_test(tests, swapped_halves_of_100_gb_need_a_mebibyte);
    tcase_add_loop_test(tests, empty_versions, 0, 2);
}
