#include "tiny/vtiny.h"
#include "codec/lzfu.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <zlib.h>

static const char old_text[] = "abcdefghijklmnop";
/* As in doc/tiny.md. */
static const char example_steps[] = "13 0B 04 58 59 06 22 08 07 03 17 0B 04 21";
static const char example_text[] = "abcdXYikkmab!";

static void put32(vd_buffer *patch, uint64_t value)
{
    for (unsigned i = 0; i < 4; i++)
        vd_buffer_put_byte(patch, (uint8_t)(value >> 8 * i));
}

/* A patch with the right checksums, whatever its steps. */
static vd_buffer build(const char *start, const char *steps_in_hex, const char *from,
                       const char *to)
{
    vd_buffer patch = trial_hex(start);
    vd_buffer steps = trial_hex(steps_in_hex);
    vd_lzfu_packer packer = {0};
    for (const char *const *text = (const char *const[]){from, to, NULL}; *text != NULL; text++) {
        put32(&patch, strlen(*text));
        put32(&patch, crc32_z(0, (const uint8_t *)*text, strlen(*text)));
    }
    put32(&patch, crc32_z(0, patch.bytes, patch.size));
    for (size_t i = 0; i < steps.size; i++)
        vd_lzfu_pack(&packer, (vd_lzfu_token){steps.bytes[i], 1}, &patch);
    vd_lzfu_pack(&packer, VD_LZFU_END, &patch);
    put32(&patch, crc32_z(0, patch.bytes, patch.size));
    vd_buffer_free(&steps);
    return patch;
}

#define VERSION_1 "56 44 74 79 01 00"

static const struct {
    const char *start;
    const char *steps;
    const char *result;
    vdiff_status status;
} cases[] = {
    {VERSION_1, example_steps, example_text, VDIFF_OK},
    {VERSION_1, "03 00", "", VDIFF_OK},
    /* Amounts of +257 and -98 carry into the second byte. */
    {VERSION_1, "02 E2 05 0F 00", "bcc", VDIFF_OK},
    {VERSION_1, "02 E3 00 0F 00", "\377ac", VDIFF_OK},
    /* Entry 1, and then a prediction from the last entry on a diagonal that is 3 further. */
    {VERSION_1, "02 22 06 24 06 01 07 03 06 01 07 00", "bddk", VDIFF_OK},
    /* Away from a corrected diagonal and back; and from the main one, which is still 0. */
    {VERSION_1, "03 03 04 02 22 07 03 0A 07 01 07 00", "die", VDIFF_OK},
    {VERSION_1, "03 03 04 07 02 08 07 00", "cf", VDIFF_OK},

    {"56 44 74 79 02 00", "03 00", "", VDIFF_ERROR_UNSUPPORTED},
    {"56 44 74 79 01 80", "03 00", "", VDIFF_ERROR_UNSUPPORTED},
    {VERSION_1, "0B 00", "ax", VDIFF_ERROR_DAMAGED},
    /* Too little or too much, and endings in the middle of a step. */
    {VERSION_1, "07 00", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "0F 00", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "07 08 62 63", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "03 08 61", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "08", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "0B 00 C0", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "0B 00 03", "ab", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "0B 00 00", "ab", VDIFF_ERROR_DAMAGED},
    /* Outside OLD on either side, and a number of seven bytes. */
    {VERSION_1, "03 03 1E 0B 00", "pa", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "03 03 01 0B 00", "pa", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "03 03 20 00 03 00", "", VDIFF_ERROR_DAMAGED},
    {VERSION_1, "03 03 C0 C0 C0 C0 C0 C0 00", "", VDIFF_ERROR_DAMAGED},
};

START_TEST(steps_do_what_the_format_says)
{
    vd_buffer old_version = trial_text(old_text);
    vd_buffer new_version = trial_text(cases[_i].result);
    vd_buffer patch = build(cases[_i].start, cases[_i].steps, old_text, cases[_i].result);
    ck_assert_int_eq(trial_apply(&old_version, &patch, &new_version), cases[_i].status);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(the_example_lists_without_old)
{
    vd_buffer patch = build(VERSION_1, example_steps, old_text, example_text);
    trial_assert_listing(&patch, "source 0 4, insert 0 2, mend 8 4, source 0 2, insert 0 1, ");
    vd_buffer_free(&patch);
}
END_TEST

typedef struct device {
    vd_buffer old_version;
    vd_buffer written;
    size_t page_size;
    size_t calls;
    size_t failing_call; /* from 1 */
} device;

/* These run too often for libcheck's assertions, so they stop the patcher instead. */

static int read_old(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    device *const self = user;
    if (size == 0 || (uint64_t)offset + size > self->old_version.size)
        return 1;
    memcpy(bytes, self->old_version.bytes + offset, size);
    return ++self->calls == self->failing_call;
}

static int write_new(void *user, uint32_t offset, const uint8_t *bytes, size_t size)
{
    device *const self = user;
    if (offset != self->written.size || offset % self->page_size != 0 || size == 0)
        return 1;
    vd_buffer_put(&self->written, bytes, size);
    return ++self->calls == self->failing_call;
}

static int begin(void *user, const vtiny_header *header)
{
    device *const self = user;
    return header->old_size != self->old_version.size || ++self->calls == self->failing_call;
}

static vtiny_status run(device *self, const vd_buffer *patch, size_t piece)
{
    vd_buffer page = sample_noise(0, self->page_size);
    const vtiny_setup setup = {.user = self,
                               .read_old = read_old,
                               .old_size = (uint32_t)self->old_version.size,
                               .write_new = write_new,
                               .buffer = page.bytes,
                               .buffer_size = page.size,
                               .begin = begin};
    vtiny patcher;
    self->written.size = self->calls = 0;
    vtiny_start(&patcher, &setup);
    for (size_t done = 0; done < patch->size; done += piece)
        vtiny_feed(&patcher, patch->bytes + done, vd_min_size(patch->size - done, piece));
    const vtiny_status status = vtiny_finish(&patcher);
    vd_buffer_free(&page);
    return status;
}

/* A BL and a B.W. The lesson at the first is a shift of 0x1E00, which overflows their low halves.
 */
START_TEST(a_lesson_redirects_later_calls_at_any_page_size)
{
    static const char from[] = "gh\x02\xF0\x01\xF9ij\x01\xF0\xFF\xBF";
    static const char to[] = "gh\x04\xF0\x01\xF8ij\x03\xF0\xFF\xBE";
    device board = {.old_version = trial_text(from), .page_size = (size_t)_i};
    vd_buffer new_version = trial_text(to);
    vd_buffer patch = build("56 44 74 79 01 01", "09 E0 ED 00 2B 00", from, to);
    ck_assert_int_eq(run(&board, &patch, 1), VTINY_OK);
    trial_assert_equal(&board.written, &new_version);
    trial_assert_listing(&patch, "mend 0 12, ");
    vd_buffer_free(&board.old_version);
    vd_buffer_free(&board.written);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(pieces_and_pages_can_have_any_size)
{
    static const size_t sizes[] = {1, 2, 17, 256, 100000};
    device board = {.old_version = sample_text((uint64_t)_i, 30000), .page_size = sizes[_i % 5]};
    vd_buffer new_version = sample_edit((uint64_t)_i, &board.old_version, 600);
    vd_buffer patch =
        trial_diff((trial_options){.format = VDIFF_FORMAT_TINY}, &board.old_version, &new_version);
    ck_assert_int_eq(run(&board, &patch, sizes[_i / 5]), VTINY_OK);
    trial_assert_equal(&board.written, &new_version);
    vd_buffer_free(&board.old_version);
    vd_buffer_free(&board.written);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(failures_stop_all_calls_and_hold_back_the_last_page)
{
    device board = {.old_version = trial_text(old_text), .page_size = 4};
    vd_buffer patch = build(VERSION_1, example_steps, old_text, example_text);
    ck_assert_int_eq(run(&board, &patch, 3), VTINY_OK);
    for (board.failing_call = board.calls; board.failing_call > 0; board.failing_call--) {
        ck_assert_int_eq(run(&board, &patch, 3), VTINY_STOPPED);
        ck_assert_uint_eq(board.calls, board.failing_call);
    }
    patch.bytes[patch.size - 1] ^= 1;
    ck_assert_int_eq(run(&board, &patch, 3), VTINY_DAMAGED);
    ck_assert_uint_eq(board.written.size, 12);
    board.old_version.bytes[15] ^= 1;
    ck_assert_int_eq(run(&board, &patch, 3), VTINY_WRONG_OLD);
    ck_assert_uint_eq(board.written.size, 0);
    patch.bytes[0] ^= 1;
    ck_assert_int_eq(run(&board, &patch, 3), VTINY_NOT_A_PATCH);
    vd_buffer_free(&board.old_version);
    vd_buffer_free(&board.written);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(vtiny)
{
    tcase_set_tags(tests, "one_thread");
    tcase_add_loop_test(tests, steps_do_what_the_format_says, 0, VD_COUNT(cases));
    tcase_add_test(tests, the_example_lists_without_old);
    tcase_add_loop_test(tests, a_lesson_redirects_later_calls_at_any_page_size, 1, 13);
    tcase_add_loop_test(tests, pieces_and_pages_can_have_any_size, 0, 25);
    tcase_add_test(tests, failures_stop_all_calls_and_hold_back_the_last_page);
}
