#include "support/samples.h"
#include "support/suite.h"
#include "tiny/flash.h"

#include <stdlib.h>

typedef struct update {
    uint32_t sector_size;
    uint32_t page_size;
    uint32_t slot_size; /* no more than vdiff was told */
    vd_buffer old_version;
    vd_buffer new_version;
    vd_buffer patch;
} update;

/* Words that point at 16 places, as relative numbers or as Thumb calls. A gap in the middle moves
 * half of them, so the patcher has to learn from OLD, and to remember that across a reset. */
static vd_buffer sample_program(uint64_t seed, size_t size, bool thumb, size_t gap)
{
    vd_buffer program = sample_noise(seed, size + gap);
    for (size_t from = 0; from + 16 <= size; from += 16) {
        const size_t at = from + (from >= size / 2 ? gap : 0);
        const size_t place = random_below(&seed, 16) * (size / 32 * 2);
        const uint32_t distance = (uint32_t)(place + (place >= size / 2 ? gap : 0) - at);
        vd_store32(program.bytes + at,
                   thumb ? vtiny_with_call_distance(0xF800F000, distance) : distance);
        vd_store32(program.bytes + at + 4, (uint32_t)random_next(&seed));
        vd_store64(program.bytes + at + 8, random_next(&seed));
    }
    return program;
}

static update prepare(uint32_t sector_size, uint32_t page_size, uint32_t spare_sectors,
                      vd_buffer old_version, vd_buffer new_version)
{
    const size_t larger = (size_t)vd_max64(old_version.size, new_version.size);
    const uint32_t sectors = (uint32_t)((larger + sector_size - 1) / sector_size) + spare_sectors;
    update self = {sector_size, page_size, sectors * sector_size, old_version, new_version, {0}};
    vdiff_context *const context = vdiff_context_new();
    void *patch = NULL;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_FORMAT, VDIFF_FORMAT_TINY));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_SECTOR_SIZE, sector_size));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_IN_PLACE_SPARE, spare_sectors * sector_size));
    assert_ok(vdiff_diff_buffers(context, old_version.bytes, old_version.size, new_version.bytes,
                                 new_version.size, &patch, &self.patch.size));
    ck_assert_uint_le(vdiff_get_fact(context, VDIFF_FACT_IN_PLACE_SPARE),
                      spare_sectors * sector_size);
    self.patch.bytes = patch;
    vdiff_context_free(context);
    return self;
}

static update prepare_example(int number)
{
    switch (number) {
    case 0:
        return prepare(512, 256, 3, sample_program(1, 3200, true, 0),
                       sample_program(1, 3200, true, 300));
    case 1:
        return prepare(1024, 128, 4, sample_program(2, 4096, false, 1024),
                       sample_program(2, 4096, false, 0));
    default:
        return prepare(2048, 1024, 3, sample_program(3, 6400, false, 0),
                       sample_program(3, 6400, false, 2500));
    }
}

static void release(update *self)
{
    vd_buffer_free(&self->old_version);
    vd_buffer_free(&self->new_version);
    free(self->patch.bytes);
}

static flash *flash_for(const update *self)
{
    return flash_new(self->slot_size, self->sector_size, self->page_size, &self->old_version);
}

static vtiny_status boot(flash *slot, const update *self)
{
    return flash_boot(slot, &self->patch, FLASH_NEVER, TEAR_NOTHING);
}

static bool finishes(flash *slot, const update *self)
{
    const vtiny_status status = boot(slot, self);
    return (status == VTINY_OK || status == VTINY_ALREADY_NEW) &&
           flash_holds(slot, &self->new_version) && !flash_is_unfinished(slot);
}

static size_t count_operations(const update *self)
{
    flash *const slot = flash_for(self);
    ck_assert(finishes(slot, self));
    const size_t count = slot->operations;
    free(slot);
    return count;
}

START_TEST(any_pair_updates_with_two_erases_a_sector)
{
    uint64_t seed = (uint64_t)_i;
    const uint32_t sector_size = 512U << _i % 3;
    vd_buffer old_version = sample_text(seed, _i == 0 ? 0 : random_below(&seed, 20000));
    vd_buffer new_version = _i % 5 == 0 ? sample_text(seed + 1, 1 + random_below(&seed, 20000))
                                        : sample_edit(seed, &old_version, 1 + (size_t)_i);
    update self = prepare(sector_size, sector_size >> random_below(&seed, 10), 3 + (uint32_t)_i % 4,
                          old_version, new_version);
    flash *const slot = flash_for(&self);
    slot->erased_value = _i % 2 == 0 ? 0xFF : 0;
    ck_assert_int_eq(boot(slot, &self), VTINY_OK);
    ck_assert(flash_holds(slot, &self.new_version));
    ck_assert(slot->progress == slot->progress_total && slot->progress >= self.new_version.size);
    for (size_t i = 0; i < self.slot_size / sector_size - VTINY_JOURNAL_SECTORS; i++)
        ck_assert_uint_le(slot->erases[i], 2);
    ck_assert_int_eq(boot(slot, &self), VTINY_ALREADY_NEW);
    ck_assert_uint_eq(slot->operations, 0);
    free(slot);
    release(&self);
}
END_TEST

/* The boot loader may run the slot unless the update is unfinished. */
static bool is_safe(flash *slot, const update *self)
{
    return flash_is_unfinished(slot) ||
           memcmp(slot->bytes, self->old_version.bytes, self->old_version.size) == 0 ||
           flash_holds(slot, &self->new_version);
}

START_TEST(the_power_may_fail_at_every_operation)
{
    update self = prepare_example(_i / TEARS);
    const size_t count = count_operations(&self);
    for (size_t cut = 0; cut < count; cut++) {
        flash *const slot = flash_for(&self);
        ck_assert(flash_boot(slot, &self.patch, cut, (flash_tear)(_i % TEARS)) == VTINY_STOPPED);
        ck_assert_msg(is_safe(slot, &self) && finishes(slot, &self), "cut at %zu", cut);
        free(slot);
    }
    release(&self);
}
END_TEST

/* A recovery differs from a first run only in its first record and sector. */
START_TEST(and_again_at_every_operation_of_the_recovery)
{
    update self = prepare_example(_i);
    uint64_t seed = (uint64_t)_i;
    const size_t count = count_operations(&self);
    const size_t recovery = 4 + (self.sector_size + 2 * VTINY_RECORD_SIZE) / self.page_size;
    for (size_t first = 0; first < count; first++) {
        for (size_t second = 0; second < recovery; second++) {
            flash *const slot = flash_for(&self);
            flash_boot(slot, &self.patch, first, (flash_tear)random_below(&seed, TEARS));
            flash_boot(slot, &self.patch, second, (flash_tear)random_below(&seed, TEARS));
            if (!is_safe(slot, &self) || !finishes(slot, &self))
                ck_abort_msg("cuts at %zu and %zu", first, second);
            free(slot);
        }
    }
    release(&self);
}
END_TEST

START_TEST(short_spells_of_power_add_up)
{
    update self = prepare_example(_i % 3);
    uint64_t seed = (uint64_t)_i;
    flash *const slot = flash_for(&self);
    size_t boots = 1;
    const size_t longest = count_operations(&self) / 3;
    for (; flash_boot(slot, &self.patch, random_below(&seed, longest),
                      (flash_tear)(boots % TEARS)) == VTINY_STOPPED;
         boots++)
        ck_assert(boots < 100 && is_safe(slot, &self));
    ck_assert(boots > 3 && finishes(slot, &self));
    free(slot);
    release(&self);
}
END_TEST

START_TEST(a_page_that_does_not_hold_is_written_again)
{
    update self = prepare_example(0);
    const size_t count = count_operations(&self);
    size_t noticed = 0;
    for (size_t stuck = 0; stuck < count; stuck++) {
        flash *const slot = flash_for(&self);
        slot->stuck_at = stuck;
        noticed += boot(slot, &self) == VTINY_WRONG_RESULT;
        slot->stuck_at = FLASH_NEVER;
        ck_assert(finishes(slot, &self));
        free(slot);
    }
    ck_assert_uint_gt(noticed, count / 2);
    release(&self);
}
END_TEST

static void assert_refused(flash *slot, const vd_buffer *patch, vtiny_status expected)
{
    ck_assert_int_eq(flash_boot(slot, patch, FLASH_NEVER, TEAR_NOTHING), expected);
    ck_assert_uint_eq(slot->operations, 0);
}

START_TEST(a_damaged_patch_erases_nothing)
{
    update self = prepare_example(0);
    flash *const slot = flash_for(&self);
    for (size_t at = 0; at < self.patch.size; at++) {
        self.patch.bytes[at] ^= (uint8_t)(1U << at % 8);
        ck_assert(boot(slot, &self) != VTINY_OK && slot->operations == 0);
        self.patch.bytes[at] ^= (uint8_t)(1U << at % 8);
    }
    const vd_buffer cut = {.bytes = self.patch.bytes, .size = self.patch.size - 1};
    const vd_buffer inner = {.bytes = self.patch.bytes + VTINY_HEADER_SIZE,
                             .size = self.patch.size - VTINY_HEADER_SIZE};
    assert_refused(slot, &cut, VTINY_STOPPED);
    assert_refused(slot, &inner, VTINY_NOT_A_PATCH);
    free(slot);
    release(&self);
}
END_TEST

START_TEST(a_patch_that_would_read_what_it_overwrote_is_refused)
{
    update self = prepare_example(2);
    flash *const slot = flash_for(&self);
    ck_assert_uint_gt(vd_load32(self.patch.bytes + 10), self.sector_size);
    vd_store32(self.patch.bytes + 10, self.sector_size);
    vd_store32(self.patch.bytes + 22, vtiny_crc(0, self.patch.bytes, 22));
    assert_refused(slot, &self.patch, VTINY_DAMAGED);

    vdiff_context *const context = vdiff_context_new();
    void *result = NULL;
    size_t size = 0;
    ck_assert_int_eq(vdiff_apply_buffers(context, self.old_version.bytes, self.old_version.size,
                                         self.patch.bytes, self.patch.size, &result, &size),
                     VDIFF_ERROR_DAMAGED);
    vdiff_context_free(context);
    free(slot);
    release(&self);
}
END_TEST

START_TEST(a_wrong_slot_is_refused)
{
    update self = prepare_example(0);
    flash *const slot = flash_for(&self);
    const vtiny_flash right = slot->driver;
    slot->driver.size -= self.sector_size;
    assert_refused(slot, &self.patch, VTINY_WRONG_FLASH);
    slot->driver.size = 32 * VD_KIB;
    slot->driver.sector_size *= 2;
    assert_refused(slot, &self.patch, VTINY_WRONG_FLASH);
    slot->driver = right;
    slot->driver.buffer_size = 96;
    assert_refused(slot, &self.patch, VTINY_WRONG_FLASH);
    slot->driver = right;
    slot->bytes[1000] ^= 1;
    assert_refused(slot, &self.patch, VTINY_WRONG_OLD);
    ck_assert(!flash_is_unfinished(slot));
    free(slot);
    release(&self);
}
END_TEST

START_TEST(another_patch_waits_for_the_first)
{
    update self = prepare_example(0);
    update back =
        prepare(512, 256, 3, sample_program(1, 3200, true, 300), sample_program(1, 3200, true, 0));
    flash *const slot = flash_for(&self);
    flash_boot(slot, &self.patch, count_operations(&self) / 2, TEAR_SOME_BITS);
    ck_assert(flash_is_unfinished(slot));
    assert_refused(slot, &back.patch, VTINY_OTHER_UPDATE);
    ck_assert(finishes(slot, &self) && finishes(slot, &back) && finishes(slot, &self));
    free(slot);
    release(&self);
    release(&back);
}
END_TEST

START_TEST(an_image_from_a_programmer_overrides_the_journal)
{
    update self = prepare_example(0);
    const vd_buffer *const image = _i == 0 ? &self.old_version : &self.new_version;
    flash *const slot = flash_for(&self);
    flash_boot(slot, &self.patch, count_operations(&self) * 2 / 3, TEAR_ALL);
    memcpy(slot->bytes, image->bytes, image->size);
    memset(slot->states, 0, (image->size + self.page_size - 1) / self.page_size);
    ck_assert(finishes(slot, &self));
    free(slot);
    release(&self);
}
END_TEST

SUITE(tiny_in_place)
{
    tcase_set_tags(tests, "one_thread");
    tcase_add_loop_test(tests, any_pair_updates_with_two_erases_a_sector, 0, 30);
    tcase_add_loop_test(tests, the_power_may_fail_at_every_operation, 0, 3 * TEARS);
    tcase_add_loop_test(tests, and_again_at_every_operation_of_the_recovery, 0, 3);
    tcase_add_loop_test(tests, short_spells_of_power_add_up, 0, 9);
    tcase_add_test(tests, a_page_that_does_not_hold_is_written_again);
    tcase_add_test(tests, a_damaged_patch_erases_nothing);
    tcase_add_test(tests, a_patch_that_would_read_what_it_overwrote_is_refused);
    tcase_add_test(tests, a_wrong_slot_is_refused);
    tcase_add_test(tests, another_patch_waits_for_the_first);
    tcase_add_loop_test(tests, an_image_from_a_programmer_overrides_the_journal, 0, 2);
}
