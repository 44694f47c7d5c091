/* The calls over callbacks: inputs too large to hold, progress, cancellation and errors. */
#include "support/samples.h"
#include "support/suite.h"

#include <errno.h>
#include <stdlib.h>

#define GIB (UINT64_C(1) << 30)
#define NOWHERE UINT64_MAX
#define PAGE 4096

/* Every page is the same but for its number, and one byte may be changed. */
typedef struct endless {
    uint8_t page[PAGE];
    uint64_t changed;
    uint64_t unreadable;
} endless;

static int read_endless(void *user, uint64_t offset, void *bytes, size_t size)
{
    endless *const self = user;
    for (size_t done = 0, piece; done < size; done += piece) {
        const size_t within = (size_t)((offset + done) % PAGE);
        piece = vd_min_size(size - done, PAGE - within);
        vd_store64(self->page, (offset + done) / PAGE);
        memcpy((uint8_t *)bytes + done, self->page + within, piece);
    }
    if (self->changed >= offset && self->changed - offset < size)
        ((uint8_t *)bytes)[self->changed - offset] ^= 1;
    return self->unreadable >= offset && self->unreadable - offset < size ? EIO : 0;
}

static int fail_to_read(void *user, uint64_t offset, void *bytes, size_t size)
{
    (void)user;
    (void)offset;
    memset(bytes, 0, size);
    return -1;
}

static int append(void *user, const void *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return 0;
}

typedef struct pair {
    vdiff_context *context;
    endless files[2];
    vdiff_input *inputs[2];
    vd_buffer patch;
} pair;

static void start(pair *self, uint64_t size, uint64_t changed)
{
    uint64_t seed = 1;
    *self = (pair){.context = vdiff_context_new(),
                   .files = {{.changed = NOWHERE, .unreadable = NOWHERE},
                             {.changed = changed, .unreadable = NOWHERE}}};
    for (size_t i = 0; i < PAGE; i++)
        self->files[0].page[i] = self->files[1].page[i] = (uint8_t)random_next(&seed);
    for (size_t i = 0; i < 2; i++)
        self->inputs[i] = vdiff_input_from_read_at(read_endless, &self->files[i], size);
}

static vdiff_status diff(pair *self)
{
    vdiff_output *const output = vdiff_output_to_callback(append, &self->patch);
    self->patch.size = 0;
    const vdiff_status status = vdiff_diff(self->context, self->inputs[0], self->inputs[1], output);
    vdiff_output_free(output);
    return status;
}

static int count(void *user, const void *bytes, size_t size)
{
    (void)bytes;
    *(uint64_t *)user += size;
    return 0;
}

static vdiff_status apply(pair *self, uint64_t *written)
{
    vdiff_input *const patch = vdiff_input_from_buffer(self->patch.bytes, self->patch.size);
    vdiff_output *const output = vdiff_output_to_callback(count, written);
    *written = 0;
    const vdiff_status status = vdiff_apply(self->context, self->inputs[0], patch, output);
    vdiff_output_free(output);
    vdiff_input_free(patch);
    return status;
}

static void stop(pair *self)
{
    vdiff_input_free(self->inputs[0]);
    vdiff_input_free(self->inputs[1]);
    vdiff_context_free(self->context);
    vd_buffer_free(&self->patch);
}

START_TEST(overhead_stays_flat)
{
    pair self;
    uint64_t written;
    const uint64_t size = _i == 0 ? GIB / 3 : GIB;
    start(&self, size, _i == 0 ? NOWHERE : 777777777);
    assert_ok(diff(&self));
    ck_assert_uint_le(self.patch.size, _i == 0 ? 96 : 192);
    assert_ok(apply(&self, &written));
    ck_assert_uint_eq(written, size);
    stop(&self);
}
END_TEST

typedef struct watcher {
    uint64_t done;
    uint64_t total;
    bool went_back;
    bool cancels;
} watcher;

static int watch(void *user, uint64_t done, uint64_t total)
{
    watcher *const self = user;
    self->went_back |= done < self->done;
    self->done = done;
    self->total = total;
    return self->cancels && done > total / 2;
}

START_TEST(progress_rises_to_the_total_unless_cancelled)
{
    pair self;
    uint64_t written;
    watcher seen = {.cancels = _i == 1};
    const vdiff_status expected = seen.cancels ? VDIFF_ERROR_CANCELLED : VDIFF_OK;
    start(&self, 20000000, 1234567);
    vdiff_set_progress(self.context, watch, &seen);
    ck_assert_int_eq(diff(&self), expected);
    ck_assert(!seen.went_back && seen.total > 0 && (seen.done == seen.total) != seen.cancels);

    vdiff_set_progress(self.context, NULL, NULL);
    assert_ok(diff(&self));
    seen = (watcher){.cancels = seen.cancels};
    vdiff_set_progress(self.context, watch, &seen);
    ck_assert_int_eq(apply(&self, &written), expected);
    ck_assert(!seen.went_back && seen.total > 0 && (seen.done == seen.total) != seen.cancels);
    stop(&self);
}
END_TEST

START_TEST(a_failed_read_names_its_file)
{
    pair self;
    start(&self, 3000000, NOWHERE);
    self.files[_i].unreadable = 2999999;
    ck_assert_int_eq(diff(&self), VDIFF_ERROR_SYSTEM);
    ck_assert_int_eq(vdiff_error_subject(self.context),
                     _i == 0 ? VDIFF_SUBJECT_OLD : VDIFF_SUBJECT_NEW);
    ck_assert_ptr_nonnull(strstr(vdiff_error_message(self.context), "cannot read"));
    stop(&self);
}
END_TEST

START_TEST(nothing_is_written_for_a_wrong_old)
{
    pair self;
    uint64_t written;
    start(&self, 20000000, 5);
    assert_ok(diff(&self));
    assert_ok(vdiff_set_option(self.context, VDIFF_OPTION_THREADS, (uint64_t)_i));
    self.files[0].changed = 19999999;
    ck_assert_int_eq(apply(&self, &written), VDIFF_ERROR_WRONG_OLD);
    ck_assert_uint_eq(written, 0);
    self.files[0].changed = 5;
    ck_assert_int_eq(apply(&self, &written), VDIFF_ERROR_ALREADY_NEW);
    ck_assert_uint_eq(written, 0);
    stop(&self);
}
END_TEST

START_TEST(a_negative_result_is_an_input_output_error)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_read_at(fail_to_read, NULL, 1);
    uint8_t byte;
    ck_assert_int_eq(vdiff_input_read(context, input, 0, &byte, 1), VDIFF_ERROR_SYSTEM);
    ck_assert_ptr_nonnull(strstr(vdiff_error_message(context), "Input/output error"));
    vdiff_input_free(input);
    vdiff_context_free(context);
}
END_TEST

START_TEST(a_bad_option_is_refused_and_changes_nothing)
{
    vdiff_context *const context = vdiff_context_new();
    ck_assert_int_eq(vdiff_set_option(context, VDIFF_OPTION_LEVEL, 10), VDIFF_ERROR_ARGUMENT);
    ck_assert_int_eq(vdiff_set_option(context, VDIFF_OPTION_FORMAT, 99), VDIFF_ERROR_ARGUMENT);
    ck_assert_int_eq(vdiff_set_option(context, (vdiff_option)99, 0), VDIFF_ERROR_ARGUMENT);
    void *patch;
    size_t size;
    assert_ok(vdiff_diff_buffers(context, NULL, 0, NULL, 0, &patch, &size));
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_FORMAT), VDIFF_FORMAT_NATIVE);
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_PATCH_SIZE), size);
    free(patch);
    vdiff_context_free(context);
}
END_TEST

SUITE(callbacks)
{
    tcase_add_loop_test(tests, overhead_stays_flat, 0, 2);
    tcase_add_loop_test(tests, progress_rises_to_the_total_unless_cancelled, 0, 2);
    tcase_add_loop_test(tests, a_failed_read_names_its_file, 0, 2);
    tcase_add_loop_test(tests, nothing_is_written_for_a_wrong_old, 1, 3);
    tcase_add_test(tests, a_negative_result_is_an_input_output_error);
    tcase_add_test(tests, a_bad_option_is_refused_and_changes_nothing);
}
