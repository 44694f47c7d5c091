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
bool is_same_file(const struct stat *first, const struct stat *second);

/* Opens all of `paths`. Close the result even after a failure. */
exit_code sources_open(char *const *paths, size_t count, source **opened);
void sources_close(source *sources, size_t count);

bool source_is_directory(const source *file);
/* Whether reading it twice needs a copy. */
bool source_is_stream(const source *file);

#endif
