/* Ending on a signal without leaving litter. The process always dies of the signal itself, so that
 * a shell sees what happened. */
#ifndef SRC_SIGNALS_H
#define SRC_SIGNALS_H

#include <stdbool.h>

void signals_start(void);

/* The file to remove if a signal ends the process, or NULL. Set it while signals are deferred. */
void signals_set_litter(const char *path);

/* For work that has to clean up after itself: from now on a signal is only noted, for the
 * work to see, and takes effect in signals_resume(). */
void signals_defer(void);
bool signals_pending(void);
void signals_resume(void);

#endif
