/* Small archives of every kind, for the targets that scan and patch them. */
#ifndef TESTS_FUZZ_ARCHIVES_H
#define TESTS_FUZZ_ARCHIVES_H

#include "fuzz/harness.h"

/* The first FUZZ_WHOLE_FILES are gzip, xz, zstd and bzip2. */
#define FUZZ_WHOLE_FILES 4
#define FUZZ_ARCHIVES 8
/* Appends the old or the new version of one. */
void fuzz_archive(vd_buffer *out, unsigned index, bool is_new);

#endif
