/* How the patches of a chain fit each other and the file that they are for. */
#ifndef SRC_CHAIN_H
#define SRC_CHAIN_H

#include "update.h"

/* Fails, naming what is missing or misplaced, unless each patch can follow the one before. With
 * --replace, counts in the summary the patches that the file has already had. */
exit_code chain_plan(update *run);

#endif
