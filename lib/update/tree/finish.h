/* Giving the entries of a built tree their modes and other attributes, and syncing them.
 *
 * Where they update a live tree, an entry takes the attributes of the one at its path there. An
 * added one keeps what its folder has handed down, and takes the owner of the nearest live entry.
 */
#ifndef VD_UPDATE_TREE_FINISH_H
#define VD_UPDATE_TREE_FINISH_H

#include "container/dir/inventory.h"
#include "update/attributes.h"
#include "update/tree/syncer.h"

typedef struct vd_finisher {
    const vd_manifest *manifest; /* of what is built */
    const vd_inventory *live;    /* NULL for a new output */
    vd_syncer syncer;            /* for the tree that is built */

    /* The rest starts zeroed. */
    uint32_t
        *live_nodes;  /* for each node, that of its path in the live manifest, if that differs */
    uint32_t *copied; /* for each live node, a checksum of the attributes taken from it, or 0 */
    vd_attributes attributes;
    vd_recipient recipient;
    bool has_tightened;
} vd_finisher;

vdiff_status vd_finisher_open(vd_finisher *finisher);
void vd_finisher_close(vd_finisher *finisher);

/* Makes an empty file or folder store its contents as the live one at `path` does, if any. */
vdiff_status vd_finish_prepare(vd_finisher *finisher, const char *path, vd_type type, int fd);
/* The mode that a node gets, which the live tree has with the same type. */
vdiff_status vd_finish_find_mode(vd_finisher *finisher, uint32_t index, mode_t *present,
                                 mode_t *wanted);
/* Finishes a node that was made at `path`. A folder comes after its contents. */
vdiff_status vd_finish_entry(vd_finisher *finisher, uint32_t index, const char *path);

/* Fails if the live tree has changed since its inventory, or the attributes taken from it have. */
vdiff_status vd_finish_confirm(vd_finisher *finisher);

#endif
