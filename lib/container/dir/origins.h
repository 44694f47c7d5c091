/* Finding the files of NEW that need no delta: the unchanged, the renamed and the duplicated. */
#ifndef VD_CONTAINER_DIR_ORIGINS_H
#define VD_CONTAINER_DIR_ORIGINS_H

#include "container/dir/contents.h"

/* Sets `same`, `origin`, `source` and `aligned` for every file of a scanned manifest. */
vdiff_status vd_find_origins(vd_manifest *manifest, const vd_content *old_contents,
                             const vd_content *new_contents);

#endif
