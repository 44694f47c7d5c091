/* A fresh current folder for each test, and small trees in it. */
#ifndef TESTS_DIR_SANDBOX_H
#define TESTS_DIR_SANDBOX_H

#include "base/buffer.h"
#include "support/suite.h"

/* Made afresh for each test. */
extern vdiff_context *sandbox_context;

void sandbox_add_fixture(TCase *tests);

/* Makes the folders on the way too. */
void put_file(const char *path, const void *bytes, size_t size);
void put_text(const char *path, const char *text);
bool has_text(const char *path, const char *text);
/* The names in a folder, in order, each followed by a space. It lasts until the next call. */
const char *names_in(const char *folder);

/* The patch between two trees, for the caller to free. */
vd_buffer diff_trees(const char *old_path, const char *new_path);
/* Whether the trees have the same names, modes and contents. */
bool trees_agree(const char *a, const char *b);

/* With no new path, replaces the tree. */
vdiff_status apply_to(const char *old_path, const vd_buffer *patch, const char *new_path);

#define assert_said(text) ck_assert_ptr_nonnull(strstr(vdiff_error_message(sandbox_context), text))

#endif
