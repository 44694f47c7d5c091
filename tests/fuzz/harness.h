/* What the libFuzzer targets share. A target is one file here, listed in local.mk, that defines the
 * first two functions. Its opening comment ends with "Covers:" and the source files to report
 * coverage for. */
#ifndef TESTS_FUZZ_HARNESS_H
#define TESTS_FUZZ_HARNESS_H

#include "support/samples.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
/* Calls fuzz_add_seed() with each input to start from. */
void fuzz_make_seeds(void);

void fuzz_add_seed(const void *bytes, size_t size);

/* Ends the run with a finding unless the condition holds. */
#define fuzz_require(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

#endif
