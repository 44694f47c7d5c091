/* The output named on the command line, as far as the messages and the signals depend on it. */
#ifndef SRC_OUTPUT_H
#define SRC_OUTPUT_H

#include <stdbool.h>

typedef struct output {
    const char *path; /* for the library */
    const char *name; /* for messages */
    bool is_direct;   /* a pipe, a device or a descriptor: it leaves nothing to clean up */
    bool is_standard_output;
    bool is_terminal;
} output;

output output_describe(const char *operand);

#endif
