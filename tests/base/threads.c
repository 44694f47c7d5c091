#include "os/threads.h"
#include "support/suite.h"

#include <stdatomic.h>

#define TASKS 500
#define SLOTS 3

typedef struct line {
    size_t slots[SLOTS];
    size_t consumed;
    size_t failing_task;
    bool out_of_order;
    atomic_size_t produced;
} line;

static vdiff_status produce(void *user, size_t task, unsigned worker)
{
    line *const self = user;
    (void)worker;
    self->slots[task % SLOTS] = task * task;
    atomic_fetch_add(&self->produced, 1);
    return task == self->failing_task ? VDIFF_ERROR_LIMIT : VDIFF_OK;
}

static vdiff_status consume(void *user, size_t task, unsigned worker)
{
    line *const self = user;
    (void)worker;
    self->out_of_order |= task != self->consumed++ || self->slots[task % SLOTS] != task * task;
    return VDIFF_OK;
}

START_TEST(results_are_consumed_in_order)
{
    line self = {.failing_task = TASKS};
    assert_ok(vd_pipeline((unsigned)_i, TASKS, SLOTS, produce, consume, &self));
    ck_assert_uint_eq(self.consumed, TASKS);
    ck_assert(!self.out_of_order);
}
END_TEST

START_TEST(a_failure_stops_the_rest)
{
    line self = {.failing_task = 10};
    ck_assert_int_eq(vd_pipeline((unsigned)_i, TASKS, SLOTS, produce, consume, &self),
                     VDIFF_ERROR_LIMIT);
    ck_assert_uint_le(self.consumed, 10);
    ck_assert_uint_le(atomic_load(&self.produced), 10 + SLOTS);
}
END_TEST

SUITE(threads)
{
    tcase_add_loop_test(tests, results_are_consumed_in_order, 1, 6);
    tcase_add_loop_test(tests, a_failure_stops_the_rest, 1, 6);
}
