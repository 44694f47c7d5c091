/* Making, applying and listing patches in memory, through the public calls. */
#ifndef TESTS_FORMAT_TRIAL_H
#define TESTS_FORMAT_TRIAL_H

#include "base/buffer.h"

/* Zero leaves an option at its default. */
typedef struct trial_options {
    vdiff_format format;
    unsigned level;
    vdiff_matcher matcher;
    vdiff_parse parse;
} trial_options;

vd_buffer trial_text(const char *text);
/* Pairs of digits, with a space between them. */
vd_buffer trial_hex(const char *digits);
void trial_assert_equal(const vd_buffer *actual, const vd_buffer *expected);

/* Asserts that the patch applies, and returns it. */
vd_buffer trial_diff(trial_options options, const vd_buffer *old_version,
                     const vd_buffer *new_version);
/* Asserts that a success gave `expected`. */
vdiff_status trial_apply(const vd_buffer *old_version, const vd_buffer *patch,
                         const vd_buffer *expected);
/* Asserts the instructions, such as "insert 0 2, mend 8 4, ". */
void trial_assert_listing(const vd_buffer *patch, const char *expected);
/* Asserts that the patch is refused as damaged when cut at any length or given another byte, and
 * that no flipped bit makes it give anything but `new_version`.
 * Returns how many flips went unnoticed. */
size_t trial_damage(const vd_buffer *old_version, vd_buffer *patch, const vd_buffer *new_version);

#endif
