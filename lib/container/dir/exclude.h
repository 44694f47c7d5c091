/* Which paths a diff leaves out. */
#ifndef VD_CONTAINER_DIR_EXCLUDE_H
#define VD_CONTAINER_DIR_EXCLUDE_H

#include "base/options.h"

/* Whether a pattern matches a path below the top. The caller asks about folders before their
 * contents, and does not enter an excluded one. */
bool vd_is_excluded(const vd_options *options, const char *path);

#endif
