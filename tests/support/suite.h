/* Test files register their own suites, so that none can be forgotten. */
#ifndef TESTS_SUITE_H
#define TESTS_SUITE_H

#include <check.h>

void register_suite(const char *name, void (*add_tests)(TCase *));

/* Followed by a function body that adds the suite's tests to `tests`. */
#define SUITE(name)                                                                                \
    static void add_##name##_tests(TCase *tests);                                                  \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        register_suite(#name, add_##name##_tests);                                                 \
    }                                                                                              \
    static void add_##name##_tests(TCase *tests)

#define assert_ok(call) ck_assert_int_eq(call, VDIFF_OK)

#endif
