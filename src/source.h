/* An input named on the command line. */
#ifndef SRC_SOURCE_H
#define SRC_SOURCE_H

#include "message.h"
#include "vdiff.h"

#include <sys/stat.h>

typedef struct source {
    const char *path;
    const char *name; /* for messages */
    int fd;
    struct stat info; /* when it was opened */
    vdiff_input *input;
} source;

/* Whether it is "-", which stands for standard input or output. */
bool is_standard_stream(const char *path);
/* Whether `path` really lies at any depth in the folder that `info` describes. */
bool path_is_inside(const char *path, const struct stat *info);

/* Opens all of `paths`. Close the result even after a failure. */
exit_code sources_open(char *const *paths, size_t count, source **opened);
void sources_close(source *sources, size_t count);

/* Fails if one of them has been written to since it was opened. */
exit_code sources_check_unchanged(const source *sources, size_t count);

bool source_is_directory(const source *file);
/* Whether reading it twice needs a copy. */
bool source_is_stream(const source *file);
/* Whether writing to the file that `info` describes would change it. */
bool source_is_stored_in(const source *file, const struct stat *info);
/* Complains that the output called `name` is this input. */
exit_code source_refuse_as_output(const source *file, const char *name, bool is_old);

#endif
