#include "delta/executor.h"
#include "support/samples.h"
#include "support/suite.h"

#define OLD_SIZE 400000
#define HISTORY 300000

typedef struct rig {
    vdiff_context *context;
    vd_buffer old_bytes;
    vdiff_input *old_version;
    vdiff_output output;
    vd_facts facts;
    vd_executor *executor;
} rig;

static void start(rig *self, unsigned threads, uint64_t recorded_old_size,
                  uint64_t recorded_new_size)
{
    *self = (rig){.context = vdiff_context_new(),
                  .old_bytes = sample_noise(1, OLD_SIZE),
                  .output.kind = VD_OUTPUT_MEMORY};
    self->old_version = vdiff_input_from_buffer(self->old_bytes.bytes, OLD_SIZE);
    self->context->threads = threads;
    vd_facts_clear(&self->facts);
    self->facts.old_version.size = recorded_old_size;
    self->facts.new_version.size = recorded_new_size;
    assert_ok(vd_input_bind(self->old_version, self->context, VDIFF_SUBJECT_OLD));
    assert_ok(vd_output_bind(&self->output, self->context, VDIFF_SUBJECT_NEW));
    const vd_apply_params params = {.context = self->context,
                                    .options = &self->context->options,
                                    .goal = VD_GOAL_APPLY,
                                    .old_version = self->old_version,
                                    .new_version = &self->output};
    assert_ok(vd_executor_open(&params, &self->facts, &self->executor));
    assert_ok(vd_executor_start(self->executor));
    assert_ok(vd_executor_reserve(self->executor, HISTORY, 0));
}

static void stop(rig *self)
{
    vd_buffer_free(&self->output.memory);
    vd_buffer_free(&self->old_bytes);
    vdiff_input_free(self->old_version);
    vdiff_context_free(self->context);
}

static vdiff_status add_one(void *user, uint8_t *bytes, size_t size)
{
    (void)user;
    for (size_t i = 0; i < size; i++)
        bytes[i]++;
    return VDIFF_OK;
}

/* Does the same a byte at a time to `expected`. */
static vdiff_status execute_any(rig *self, uint64_t *seed, vd_buffer *expected)
{
    const size_t length = random_below(seed, (size_t)200000 >> random_below(seed, 16));
    const size_t address = random_below(seed, OLD_SIZE - length + 1);
    const size_t distance = 1 + random_below(seed, expected->size >> random_below(seed, 20));
    const size_t start = expected->size;
    const size_t kind = random_below(seed, start > 0 ? VDIFF_RUN + 1 : 1);
    ck_assert(kind != VDIFF_COPY_TARGET || expected->bytes != NULL);
    for (size_t i = 0; i < length; i++)
        vd_buffer_put_byte(
            expected, kind == VDIFF_COPY_TARGET ? expected->bytes[start + i - distance]
                      : kind == VDIFF_RUN
                          ? 7
                          : (uint8_t)(self->old_bytes.bytes[address + i] + (kind == VDIFF_MEND)));
    switch (kind) {
    case VDIFF_INSERT:
        return vd_execute_insert(self->executor, self->old_bytes.bytes + address, length);
    case VDIFF_COPY_SOURCE:
        return vd_execute_copy_source(self->executor, address, length);
    case VDIFF_COPY_TARGET:
        return vd_execute_copy_target(self->executor, start - distance, length);
    case VDIFF_MEND:
        return vd_execute_mend(self->executor, address, length, add_one, NULL);
    default:
        return vd_execute_run(self->executor, 7, length);
    }
}

START_TEST(any_instructions_give_what_a_byte_at_a_time_does)
{
    rig self;
    uint64_t seed = (uint64_t)_i;
    vd_buffer expected = {0};
    start(&self, 1 + (unsigned)_i % 2, OLD_SIZE, VDIFF_UNKNOWN);
    for (int step = 0; step < 400; step++) {
        assert_ok(execute_any(&self, &seed, &expected));
        if (step == 200)
            assert_ok(vd_executor_reserve(self.executor, (uint64_t)3 * HISTORY, 0));
    }
    assert_ok(vd_executor_close(self.executor, VDIFF_OK));
    ck_assert_uint_eq(self.output.memory.size, expected.size);
    ck_assert(memcmp(self.output.memory.bytes, expected.bytes, expected.size) == 0);
    vd_buffer_free(&expected);
    stop(&self);
}
END_TEST

START_TEST(every_bound_is_checked)
{
    rig self;
    start(&self, 1, OLD_SIZE, 10);
    ck_assert_int_eq(vd_execute_copy_source(self.executor, OLD_SIZE - 1, 2), VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(vd_execute_copy_source(self.executor, UINT64_MAX, 2), VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(vd_execute_mend(self.executor, 2, UINT64_MAX, add_one, NULL),
                     VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(vd_execute_copy_target(self.executor, 0, 1), VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(vd_execute_run(self.executor, 0, 11), VDIFF_ERROR_DAMAGED);
    assert_ok(vd_execute_run(self.executor, 0, 9));
    ck_assert_int_eq(vd_executor_close(self.executor, VDIFF_OK), VDIFF_ERROR_DAMAGED);
    stop(&self);
}
END_TEST

START_TEST(a_short_old_is_the_wrong_old_when_its_size_is_not_recorded)
{
    rig self;
    start(&self, 1, VDIFF_UNKNOWN, VDIFF_UNKNOWN);
    const vdiff_status status = vd_execute_copy_source(self.executor, OLD_SIZE, 1);
    ck_assert_int_eq(vd_executor_close(self.executor, status), VDIFF_ERROR_WRONG_OLD);
    stop(&self);
}
END_TEST

SUITE(executor)
{
    tcase_add_loop_test(tests, any_instructions_give_what_a_byte_at_a_time_does, 0, 6);
    tcase_add_test(tests, every_bound_is_checked);
    tcase_add_test(tests, a_short_old_is_the_wrong_old_when_its_size_is_not_recorded);
}
