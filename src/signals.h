/* Ending on a signal without leaving litter. The process always dies of the signal itself, so that
 * a shell sees what happened. */
#ifndef SRC_SIGNALS_H
#define SRC_SIGNALS_H

#include <stdbool.h>

void signals_start(void);

/* Between these two a signal waits. Only while there are no other threads. */
void signals_block(void);
void signals_unblock(void);

/* The file to remove if a signal ends the process, or NULL. Set it with signals blocked. */
void signals_set_litter(const char *path);

/* For work that has to clean up after itself: from now on a signal is only noted, for the
 * work to see, and takes effect in signals_resume(). */
void signals_defer(void);
bool signals_pending(void);
void signals_resume(void);

#endif
