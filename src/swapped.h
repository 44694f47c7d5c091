/* Telling arguments in the wrong order from a bad patch or an output in the way. */
#ifndef SRC_SWAPPED_H
#define SRC_SWAPPED_H

#include "update.h"

/* For when `stranger` is not a patch: fails with a message if OLD or NEW is one. */
exit_code swapped_find_patch(const update *run, const source *stranger);

/* Fails with a message if NEW, which may not be overwritten, is a patch. */
exit_code swapped_check_output(const update *run);

#endif
