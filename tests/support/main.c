#include "support/suite.h"

#include <stdlib.h>

/* Only there to end a hang, even under an emulator or a sanitizer. */
#define TIMEOUT_SECONDS 600

static SRunner *runner;

void register_suite(const char *name, void (*add_tests)(TCase *))
{
    Suite *const suite = suite_create(name);
    TCase *const tests = tcase_create(name);
    tcase_set_timeout(tests, TIMEOUT_SECONDS);
    add_tests(tests);
    suite_add_tcase(suite, tests);
    if (runner == NULL)
        runner = srunner_create(suite);
    else
        srunner_add_suite(runner, suite);
}

int main(void)
{
    srunner_run_all(runner, CK_ENV);
    const int passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
