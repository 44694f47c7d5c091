/* The summary of a run and the answer to --info, for people and as JSON. */
#ifndef SRC_REPORT_H
#define SRC_REPORT_H

#include "facts.h"

#include <stdio.h>

typedef struct report {
    facts facts;
    bool is_of_run; /* rather than of a patch alone */
    double seconds;
    size_t patches_applied; /* both 0 for a diff */
    size_t patches_skipped;
} report;

void report_as_text(FILE *stream, const report *summary);
/* Leaves the object open for more keys. */
void report_begin_json(FILE *stream, const report *summary);
void report_end_json(FILE *stream);

#endif
