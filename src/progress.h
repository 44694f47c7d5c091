/* The progress bar. */
#ifndef SRC_PROGRESS_H
#define SRC_PROGRESS_H

#include "options.h"

typedef struct progress {
    bool enabled;
    bool forced;
    double interval;
    double started;
    double next_draw;
    char label[32]; /* empty between stages */
    double stage_started;
    uint64_t done;
} progress;

void progress_start(progress *bar, const options *chosen);
double progress_elapsed(const progress *bar);

/* The bar runs from 0 to 100% in each stage, and shows nothing outside one. */
void progress_begin_stage(progress *bar, const char *label);
void progress_end_stage(progress *bar, bool completed);

/* The library's callback, with the bar as `user`. It also cancels on a deferred signal. */
int progress_update(void *user, uint64_t done, uint64_t total);

#endif
