/* Turns instructions into the payloads of block chunks. */
#ifndef VD_FORMAT_NATIVE_BLOCK_BUILDER_H
#define VD_FORMAT_NATIVE_BLOCK_BUILDER_H

#include "format/format.h"
#include "format/native/effort.h"
#include "format/native/features.h"

typedef struct vd_block_builder vd_block_builder;

/* Takes the payload of a finished block. */
typedef vdiff_status (*vd_block_fn)(void *user, const vd_buffer *payload);

/* The params, the effort and the features outlast the builder, which may still change the bounds
 * until it emits its first block. Close it even if this fails. */
vdiff_status vd_block_builder_open(const vd_writer_params *params, vd_native_effort *effort,
                                   vd_features *features, vd_block_fn emit, void *user,
                                   vd_block_builder **builder);
void vd_block_builder_close(vd_block_builder *builder);

/* Adds a segment's instructions, and emits each block that they fill. */
vdiff_status vd_block_builder_add(vd_block_builder *builder, const vd_segment *segment);
/* Emits the block under way, if there is one, so that another kind of chunk can follow. */
vdiff_status vd_block_builder_flush(vd_block_builder *builder);
/* How many bytes of NEW have come from OLD in long copies and mends. */
uint64_t vd_block_builder_reused(const vd_block_builder *builder);

#endif
