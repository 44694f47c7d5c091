/* The patches of one vpatch run, and how they fit together. */
#ifndef SRC_CHAIN_H
#define SRC_CHAIN_H

#include "job.h"
#include "source.h"

/* What the start of a patch says about it. */
typedef struct chain_link {
    const char *name;
    bool is_directory;
    bool proves_old;
    version old_version;
    version new_version;
} chain_link;

/* For the patch that the context has just looked at. */
chain_link chain_link_take(const vdiff_context *context, const char *name);

/* Fails, naming what is missing or misplaced, unless each link can follow the one before. */
exit_code chain_check(const chain_link *links, size_t count);

#endif
