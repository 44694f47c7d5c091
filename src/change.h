/* Describing a path that differs between two trees. One of the entries may be NULL. */
#ifndef SRC_CHANGE_H
#define SRC_CHANGE_H

#include "vdiff.h"

#include <stdio.h>

void change_as_text(FILE *stream, const char *path, const vdiff_entry *old_entry,
                    const vdiff_entry *new_entry);
void change_as_json(FILE *stream, const char *path, const vdiff_entry *old_entry,
                    const vdiff_entry *new_entry);

#endif
