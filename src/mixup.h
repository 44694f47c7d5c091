/* Telling arguments in the wrong order from a bad patch or an output in the way. */
#ifndef SRC_MIXUP_H
#define SRC_MIXUP_H

#include "update.h"

/* For when `stranger` is not a patch: fails with a message if OLD or NEW is one. */
exit_code mixup_find_patch(const update *run, const source *stranger);

/* Fails with a message if NEW, which may not be overwritten, is a patch. */
exit_code mixup_check_output(const update *run);

#endif
