/* Codes a manifest's symbols by mixing what several contexts predict. A directory patch must name
 * every file, even the unchanged ones, so in a small patch the names are most of the bytes; a
 * general-purpose compressor leaves them about twice as large. */
#ifndef VD_CONTAINER_DIR_MODEL_H
#define VD_CONTAINER_DIR_MODEL_H

#include "codec/range.h"
#include "os/memory.h"

#define VD_MODEL_CONTEXTS 8
#define VD_MODEL_FIELDS 16
#define VD_MODEL_CONFIDENCES 4

typedef struct vd_model {
    vd_range coder; /* started by the user, in either direction */
    vd_region table;
    unsigned table_bits;
    int32_t weights[VD_MODEL_FIELDS][VD_MODEL_CONTEXTS][VD_MODEL_CONFIDENCES];
} vd_model;

/* The size of the table for a manifest with this many bytes of text. */
size_t vd_model_memory(uint64_t text_size);

/* The model can be closed even if this fails. */
vdiff_status vd_model_open(vd_model *model, uint64_t text_size);
void vd_model_close(vd_model *model);

/* Folds a value into a context. */
static inline uint32_t vd_model_hash(uint32_t context, uint32_t value)
{
    const uint32_t product = (context + value + 1) * UINT32_C(0x9E3779B1);
    return product ^ product >> 15;
}

/* Codes a symbol of `width` bits in `count` contexts, and returns the value coded. */
uint32_t vd_model_code(vd_model *model, unsigned field, const uint32_t *contexts, unsigned count,
                       unsigned width, uint32_t value);

#endif
