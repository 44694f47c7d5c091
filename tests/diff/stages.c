/* Stages whose loss would leave every patch correct, only larger or slower. */
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <pthread.h>
#include <time.h>

static int count_bytes(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    (void)address;
    ((uint64_t *)user)[kind] += length;
    return 0;
}

START_TEST(scattered_changes_become_mends)
{
    uint64_t seed = (uint64_t)_i;
    uint64_t bytes[VDIFF_HASH + 1] = {0};
    vd_buffer old_version = sample_noise(1, 100000);
    vd_buffer new_version = sample_noise(1, 100000);
    for (size_t at = 0; at < new_version.size; at += 12 + random_below(&seed, 16))
        new_version.bytes[at] += 3;
    vd_buffer patch =
        trial_diff((trial_options){.level = (unsigned)_i}, &old_version, &new_version);
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    assert_ok(vdiff_inspect(context, input, count_bytes, bytes));
    ck_assert_uint_ge(bytes[VDIFF_MEND], 99000);
    ck_assert_uint_le(patch.size, 4000);
    vdiff_input_free(input);
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

/* The pair is too large to count as a small one. */
START_TEST(text_with_little_to_search_gets_the_optimal_parser)
{
    vd_buffer old_version = sample_text(1, 1260 * VD_KIB);
    vd_buffer added = {0};
    old_version.size = 1200 * VD_KIB;
    vd_buffer_put(&added, old_version.bytes + old_version.size, 60 * VD_KIB);
    vd_buffer new_version = {0};
    for (size_t at = 0; at < old_version.size; at += 20 * VD_KIB) {
        vd_buffer_put(&new_version, old_version.bytes + at, 20 * VD_KIB);
        vd_buffer_put(&new_version, added.bytes + at / 20, VD_KIB);
    }
    vd_buffer chosen = trial_diff((trial_options){0}, &old_version, &new_version);
    vd_buffer lazy =
        trial_diff((trial_options){.parse = VDIFF_PARSE_LAZY}, &old_version, &new_version);
    ck_assert_uint_lt(chosen.size, lazy.size - lazy.size / 50);
    vd_buffer_free(&chosen);
    vd_buffer_free(&lazy);
    vd_buffer_free(&added);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

/* Keeps the caller's thread in its first read until another thread has read too. */
typedef struct meeting {
    pthread_t caller;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct timespec deadline; /* only a failing test waits so long */
    bool met;
} meeting;

static int read_and_meet(void *user, uint64_t offset, void *bytes, size_t size)
{
    meeting *const self = user;
    memset(bytes, (int)(offset >> 20), size);
    pthread_mutex_lock(&self->lock);
    self->met |= !pthread_equal(pthread_self(), self->caller);
    pthread_cond_broadcast(&self->changed);
    /* The first reads are looks at the files' heads, before any thread starts. */
    while (!self->met && size >= 128 * VD_KIB &&
           pthread_cond_timedwait(&self->changed, &self->lock, &self->deadline) == 0)
        continue;
    pthread_mutex_unlock(&self->lock);
    return 0;
}

START_TEST(a_diff_reads_both_versions_at_once)
{
    meeting self = {pthread_self(),
                    PTHREAD_MUTEX_INITIALIZER,
                    PTHREAD_COND_INITIALIZER,
                    {time(NULL) + 20, 0},
                    false};
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version = vdiff_input_from_read_at(read_and_meet, &self, VD_MIB);
    vdiff_input *const new_version = vdiff_input_from_read_at(read_and_meet, &self, VD_MIB);
    vdiff_output *const output = vdiff_output_to_nowhere();
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_THREADS, 2));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_UNPACK, 0));
    assert_ok(vdiff_diff(context, old_version, new_version, output));
    ck_assert(self.met);
    vdiff_output_free(output);
    vdiff_input_free(old_version);
    vdiff_input_free(new_version);
    vdiff_context_free(context);
}
END_TEST

static int note_writer(void *user, const void *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    *(pthread_t *)user = pthread_self();
    return 0;
}

START_TEST(an_apply_writes_on_a_second_thread_if_it_may)
{
    pthread_t writer = pthread_self();
    vd_buffer text = sample_text(1, VD_MIB);
    vd_buffer patch = trial_diff((trial_options){.level = 1}, &text, &text);
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version = vdiff_input_from_buffer(text.bytes, text.size);
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    vdiff_output *const output = vdiff_output_to_callback(note_writer, &writer);
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_THREADS, (uint64_t)_i));
    assert_ok(vdiff_apply(context, old_version, input, output));
    ck_assert_int_eq(pthread_equal(writer, pthread_self()) != 0, _i == 1);
    vdiff_output_free(output);
    vdiff_input_free(input);
    vdiff_input_free(old_version);
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    vd_buffer_free(&text);
}
END_TEST

SUITE(stages)
{
    tcase_add_test(tests, text_with_little_to_search_gets_the_optimal_parser);
    tcase_add_loop_test(tests, scattered_changes_become_mends, 1, 10);
    tcase_add_test(tests, a_diff_reads_both_versions_at_once);
    tcase_add_loop_test(tests, an_apply_writes_on_a_second_thread_if_it_may, 1, 3);
}
