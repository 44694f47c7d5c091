/* Expands both versions, a layer at a time, and builds up the header and the plan that say how. */
#ifndef VD_CONTAINER_ARCHIVE_LAYER_H
#define VD_CONTAINER_ARCHIVE_LAYER_H

#include "container/archive/expand.h"
#include "container/archive/header.h"
#include "container/archive/scan.h"

/* No layer is added that takes vd_archive_memory() past this, so that a delta fits beside them. */
#define VD_MOST_LAYERS_MEMORY (18 * VD_MIB)

typedef struct vd_unpacked {
    vdiff_input *input; /* after the layers so far */
    vd_buffer opened;   /* of vd_interval: where the next layer looks */
    vd_allowance allowance;
    vd_expansion expansions[VD_MOST_LAYERS];
} vd_unpacked;

typedef struct vd_unpacking {
    vdiff_context *context;
    const vd_options *options;
    uint64_t budget;
    uint64_t room; /* the part of it that stores may still take */
    bool in_directory;
    bool puffs;
    vd_unpacked versions[2]; /* OLD and NEW */
    vd_archive_header header;
    vd_store plan;
    uint64_t unpredicted; /* bytes of corrections, and of streams that had too many */
    unsigned failed_proofs;
} vd_unpacking;

/* The caller sets the fields up to `puffs`, the versions' inputs and the start of the header. */
vdiff_status vd_unpack_layers(vd_unpacking *unpacking);
void vd_unpacking_close(vd_unpacking *unpacking);

#endif
