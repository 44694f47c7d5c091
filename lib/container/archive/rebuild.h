/* Packs one layer of the expanded NEW again, as its bytes arrive. Layers chain through their
 * sinks. vdiff runs the same code to prove a layer. */
#ifndef VD_CONTAINER_ARCHIVE_REBUILD_H
#define VD_CONTAINER_ARCHIVE_REBUILD_H

#include "container/archive/header.h"
#include "container/archive/steps.h"
#include "container/archive/zip.h"

/* What a layer takes besides its steps, its table and its codecs: buffers, and OLD's pieces. */
#define VD_LAYER_MEMORY (768 * VD_KIB)

typedef struct vd_rebuild_params {
    vdiff_context *context;
    unsigned threads;
    const vd_layer_header *layer;
    unsigned xz_uses;
    vd_step_coder *steps;     /* about to decode those of NEW */
    vdiff_input *corrections; /* the layer's are at `corrections_start` */
    uint64_t corrections_start;
    uint64_t packed_size; /* of the result */
    vd_sink_fn sink;
    void *user;
} vd_rebuild_params;

typedef struct vd_rebuild vd_rebuild;

/* Free it even if this fails. Damage may come without a message. */
vdiff_status vd_rebuild_open(const vd_rebuild_params *params, vd_rebuild **rebuild);
void vd_rebuild_free(vd_rebuild *rebuild);
/* A sink whose user is the rebuild. */
vdiff_status vd_rebuild_write(void *rebuild, const uint8_t *bytes, size_t size);
vdiff_status vd_rebuild_finish(vd_rebuild *rebuild);
/* Whether an xz block has begun, so that a wrong result may be liblzma's doing. */
bool vd_rebuild_used_xz(const vd_rebuild *rebuild);
/* How many bytes of the result have been made, whether or not the sink has had them. */
uint64_t vd_rebuild_position(const vd_rebuild *rebuild);

#endif
