/* How the patches of a chain fit each other and the file that they are for. */
#ifndef SRC_CHAIN_H
#define SRC_CHAIN_H

#include "update.h"

/* Fails, naming what is missing or misplaced, unless each patch can follow the one before. When
 * `skipping`, counts in the summary the patches that the file has already had. */
exit_code chain_plan(update *run, bool skipping);

/* Given the result of the first patch, fails if that is because OLD is a later version. */
exit_code chain_check_start(const update *run, vdiff_status status);

#endif
