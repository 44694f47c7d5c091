/* For the targets whose input is a whole patch. All patches are applied to one fixed OLD. */
#ifndef TESTS_FUZZ_PATCHES_H
#define TESTS_FUZZ_PATCHES_H

#include "fuzz/harness.h"

const vd_buffer *fuzz_old_version(void);
/* One of FUZZ_NEW_VERSIONS, for the caller to free. */
#define FUZZ_NEW_VERSIONS 7
vd_buffer fuzz_new_version(unsigned index);
/* References of several classes, with `gap` bytes inserted in the middle of what they point at. OLD
 * starts with the one that has no gap. */
vd_buffer fuzz_program(size_t gap);

/* Applies and lists a patch, and requires the two to agree. */
void fuzz_patch(const uint8_t *patch, size_t size);
/* The same with any OLD and limit. */
void fuzz_patch_against(const vd_buffer *old_version, size_t max_output, const uint8_t *patch,
                        size_t size);
/* One context for all runs, since a new one asks the system for its limits. */
vdiff_context *fuzz_context(void);
/* Adds this format's patches to each NEW, at several levels. */
void fuzz_add_patch_seeds(vdiff_format format);
/* What xdelta3 makes with these options, for the caller to free. */
vd_buffer fuzz_xdelta3(const char *options, const vd_buffer *old_version,
                       const vd_buffer *new_version);

#endif
