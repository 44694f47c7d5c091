/* Updates in place on a simulated disk, stopped at every step. */
#include "base/sha256.h"
#include "shift/program.h"
#include "support/disk.h"
#include "support/suite.h"
#include "update/in_place/need.h"

#define KIB VD_KIB
#define MOST_VERSIONS 3
#define RECOVERIES_STOPPED 2

typedef struct story {
    vd_buffer versions[MOST_VERSIONS];
    vd_buffer patches[MOST_VERSIONS - 1];
    size_t count; /* of patches */
    unsigned level;
    uint64_t need;
    bool on_devices;
} story;

static void put_part(vd_buffer *to, const vd_buffer *from, size_t start, size_t end)
{
    vd_buffer_put(to, from->bytes + start, end - start);
}

static void put_noise(vd_buffer *to, uint64_t seed, size_t size)
{
    vd_buffer noise = sample_noise(seed, size);
    put_part(to, &noise, 0, size);
    vd_buffer_free(&noise);
}

static void put_zeros(vd_buffer *to, size_t size)
{
    while (size-- > 0)
        vd_buffer_put_byte(to, 0);
}

static void swapped_halves(story *self)
{
    self->versions[0] = sample_noise(1, 150 * KIB + 7);
    put_part(&self->versions[1], &self->versions[0], 70 * KIB + 3, 150 * KIB + 7);
    put_part(&self->versions[1], &self->versions[0], 0, 70 * KIB + 3);
}

static void grows(story *self)
{
    self->versions[0] = sample_noise(2, 120 * KIB + 100);
    put_noise(&self->versions[1], 3, 9000);
    put_part(&self->versions[1], &self->versions[0], 0, self->versions[0].size);
    put_zeros(&self->versions[1], 10 * KIB);
}

static void shrinks(story *self)
{
    self->versions[0] = sample_noise(4, 140 * KIB + 100);
    put_part(&self->versions[1], &self->versions[0], 5000, 100 * KIB);
    put_part(&self->versions[1], &self->versions[0], 120 * KIB, self->versions[0].size);
}

static void shuffled_on_devices(story *self)
{
    static const size_t order[] = {5, 2, 7, 0, 3, 6, 1, 4};
    self->versions[0] = sample_noise(5, 8 * 17000);
    for (size_t i = 0; i < VD_COUNT(order); i++)
        put_part(&self->versions[1], &self->versions[0], order[i] * 17000, (order[i] + 1) * 17000);
    put_noise(&self->versions[1], 6, 3000);
    self->on_devices = true;
}

/* The zeros stay as they are and are never read, so the least spare counts on borrowing them. */
static void borrows_unchanged_blocks(story *self)
{
    self->versions[0] = sample_noise(7, 96 * KIB);
    put_part(&self->versions[1], &self->versions[0], 48 * KIB, 96 * KIB);
    put_part(&self->versions[1], &self->versions[0], 0, 48 * KIB);
    put_zeros(&self->versions[0], 24 * KIB);
    put_zeros(&self->versions[1], 24 * KIB);
    self->level = 1;
}

/* A number is counted up across every page boundary, so each batch starts inside a carry. */
static void carries(story *self)
{
    self->versions[0] = sample_noise(8, 120 * KIB);
    for (size_t at = VD_PAGE; at < self->versions[0].size; at += VD_PAGE)
        vd_store32(self->versions[0].bytes + at - 2, 0x10FFFFFF);
    put_part(&self->versions[1], &self->versions[0], 0, self->versions[0].size);
    for (size_t at = VD_PAGE; at < self->versions[1].size; at += VD_PAGE)
        vd_store32(self->versions[1].bytes + at - 2, 0x11000000);
}

static void program(story *self, program_kind kind)
{
    program_pair pair = {0};
    program_append(&pair, kind, 9, 400, 0, 4096);
    self->versions[0] = pair.old_version;
    self->versions[1] = pair.new_version;
    vd_buffer_free(&pair.spans);
}

static void x86_program(story *self)
{
    program(self, PROGRAM_X86_64);
}

/* Its prediction reads further than a page from a byte. */
static void thumb_program(story *self)
{
    program(self, PROGRAM_THUMB);
    self->level = 5;
}

/* A resumed run must hash the pages that an earlier one wrote. */
static void hash_table(story *self)
{
    for (size_t version = 0; version < 2; version++) {
        vd_buffer *const file = &self->versions[version];
        *file = sample_noise(15, 40 * VD_PAGE);
        for (size_t page = 0; page < 40; page++) {
            vd_sha256 state;
            uint8_t digest[VDIFF_SHA256_SIZE];
            file->bytes[page * VD_PAGE + 9] += (uint8_t)version;
            vd_sha256_start(&state);
            vd_sha256_add(&state, file->bytes + page * VD_PAGE, VD_PAGE);
            vd_sha256_finish(&state, digest);
            vd_buffer_put(file, digest, sizeof digest);
        }
        put_zeros(file, VD_PAGE - 40 * VDIFF_SHA256_SIZE);
    }
}

static void modelled(story *self)
{
    self->versions[0] = sample_text(10, 80 * KIB);
    self->versions[1] = sample_edit(11, &self->versions[0], 12);
    for (size_t at = 500; at < self->versions[1].size; at += 211)
        self->versions[1].bytes[at] ^= 1;
    self->level = 8;
}

static void chain(story *self)
{
    self->versions[0] = sample_noise(12, 70 * KIB);
    self->versions[1] = sample_edit(13, &self->versions[0], 20);
    self->versions[2] = sample_edit(14, &self->versions[1], 20);
    self->count = 2;
}

static void chain_on_devices(story *self)
{
    chain(self);
    self->on_devices = true;
}

static const struct {
    void (*tell)(story *);
    const char *stream; /* which its patch must have, or NULL */
} stories[] = {
    {swapped_halves, NULL},
    {grows, NULL},
    {shrinks, NULL},
    {shuffled_on_devices, NULL},
    {borrows_unchanged_blocks, NULL},
    {carries, "correction bytes"},
    {x86_program, "shift map"},
    {thumb_program, "shift map"},
    {hash_table, "hashes"},
    {modelled, "corrections"},
    {chain, NULL},
    {chain_on_devices, NULL},
};

static story story_open(size_t index)
{
    story self = {.count = 1, .level = 3};
    stories[index].tell(&self);
    for (size_t i = 0; i < self.count; i++) {
        uint64_t need;
        self.patches[i] =
            sim_diff(&self.versions[i], &self.versions[i + 1], self.level, VDIFF_UNKNOWN, &need);
        self.need = vd_max64(self.need, need);
    }
    return self;
}

static void story_close(story *self)
{
    for (size_t i = 0; i < MOST_VERSIONS; i++)
        vd_buffer_free(&self->versions[i]);
    for (size_t i = 0; i + 1 < MOST_VERSIONS; i++)
        vd_buffer_free(&self->patches[i]);
}

/* The journal gets no more than the patches say that they need, which makes for many batches. */
static void set_up(sim_machine *machine, const story *self, uint64_t seed)
{
    sim_open(machine, &self->versions[0], seed);
    machine->journal.limit = self->need;
    if (self->on_devices) {
        sim_make_device(&machine->file, 160 * KIB);
        sim_make_device(&machine->journal, (size_t)self->need);
    }
}

static uint64_t steps_of(const story *self)
{
    sim_machine machine;
    set_up(&machine, self, 0);
    assert_ok(sim_update(&machine, self->patches, self->count, NEVER));
    sim_close(&machine);
    return machine.steps;
}

static bool is_a_version(const sim_machine *machine, const story *self)
{
    for (size_t i = 0; i <= self->count; i++)
        if (sim_file_is(machine, &self->versions[i]))
            return true;
    return false;
}

/* Stops the update at a step, and its recoveries at random ones. The seed's lowest bit says whether
 * the first stop is a power cut. Returns what went wrong, or NULL. */
static const char *interrupt(sim_machine *machine, const story *self, uint64_t stop_at,
                             uint64_t steps)
{
    bool cuts_power = machine->random % 2 == 0;
    for (unsigned stops = 0;; stops++) {
        const vdiff_status status = sim_update(machine, self->patches, self->count, stop_at);
        if (machine->steps <= stop_at) {
            if (status != VDIFF_OK && status != VDIFF_ERROR_ALREADY_NEW)
                return machine->message;
            /* Only the run that ends the journal answers for its being gone. */
            if (status == VDIFF_OK)
                sim_cut_power(machine);
            if (!sim_file_is(machine, &self->versions[self->count]))
                return "the result is wrong";
            return sim_is_unfinished(machine) ? "the journal is still there" : NULL;
        }
        if (status == VDIFF_OK)
            return "a failure went unreported";
        if (cuts_power)
            sim_cut_power(machine);
        if (!sim_is_unfinished(machine) && !is_a_version(machine, self))
            return "the file is a mix, and no journal says so";
        cuts_power = random_below(&machine->random, 4) > 0;
        /* Half of the stops come early, while the recovery is still at its first batch. */
        const size_t bound = random_below(&machine->random, 2) == 0 ? 8 : (size_t)steps;
        stop_at = stops < RECOVERIES_STOPPED ? random_below(&machine->random, bound) : NEVER;
    }
}

/* Whether the update always comes out right, when it is stopped at each step in turn. */
static bool survives(const story *self, vd_barrier ignored, uint64_t first_seed)
{
    const uint64_t steps = steps_of(self);
    bool is_right = true;
    for (uint64_t trial = 0; trial < 2 * (steps + 1) && is_right; trial++) {
        sim_machine machine;
        set_up(&machine, self, 0);
        machine.random = first_seed + trial;
        machine.ignored = ignored;
        const char *const fault = interrupt(&machine, self, trial / 2, steps);
        is_right = fault == NULL;
        if (ignored == VD_BARRIERS)
            ck_assert_msg(is_right, "stopped at step %u of %u: %s", (unsigned)(trial / 2),
                          (unsigned)steps, fault);
        sim_close(&machine);
    }
    return is_right;
}

static bool has_stream(const story *self, const char *name)
{
    sim_machine machine;
    bool is_there = false;
    set_up(&machine, self, 0);
    assert_ok(sim_update(&machine, self->patches, self->count, NEVER));
    for (size_t i = 0; i < machine.facts.stream_count; i++)
        is_there |= strcmp(machine.facts.streams[i].name, name) == 0 &&
                    machine.facts.streams[i].stored_size > 0;
    sim_close(&machine);
    return is_there;
}

START_TEST(finishes_after_any_interruption)
{
    story self = story_open((size_t)_i);
    ck_assert(stories[_i].stream == NULL || has_stream(&self, stories[_i].stream));
    ck_assert_uint_ge(steps_of(&self), 20);
    ck_assert(survives(&self, VD_BARRIERS, 1000 * (uint64_t)_i));
    story_close(&self);
}

START_TEST(fails_without_any_one_sync)
{
    bool has_failed = false;
    for (uint64_t round = 0; round < 30 && !has_failed; round++) {
        story self = story_open(round % 3);
        has_failed = !survives(&self, (vd_barrier)_i, 1000 * round);
        story_close(&self);
    }
    ck_assert(has_failed);
}

START_TEST(wide_shift_maps_keep_more_of_old)
{
    for (size_t i = 0; i < VD_COUNT(stories); i++) {
        if (stories[i].tell != x86_program && stories[i].tell != thumb_program)
            continue;
        story self = story_open(i);
        ck_assert_uint_eq(vd_reach_of_patch(self.patches[0].bytes, self.patches[0].size),
                          stories[i].tell == thumb_program ? VD_WIDE_REACH : VD_NARROW_REACH);
        story_close(&self);
    }
}

SUITE(power_cuts)
{
    tcase_set_tags(tests, "one_thread");
    tcase_add_loop_test(tests, finishes_after_any_interruption, 0, VD_COUNT(stories));
    tcase_add_loop_test(tests, fails_without_any_one_sync, 0, VD_BARRIERS);
    tcase_add_test(tests, wide_shift_maps_keep_more_of_old);
}
