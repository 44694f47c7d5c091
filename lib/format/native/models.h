/* The three models of a patch. Each keeps what it has learned from block to block, until a block
 * stores its group plain. */
#ifndef VD_FORMAT_NATIVE_MODELS_H
#define VD_FORMAT_NATIVE_MODELS_H

#include "format/native/block.h"
#include "format/native/correction_model.h"
#include "format/native/literal_model.h"
#include "format/native/sequence_model.h"

/* Starts zeroed. */
typedef struct vd_models {
    bool in_use[VD_GROUPS];
    vd_range coders[VD_GROUPS];
    vd_sequence_model sequences;
    vd_literal_model literals;
    vd_correction_model corrections;
} vd_models;

/* Starts the wanted models that are not in use, and forgets the others. Their tables take under
 * 2^(`model_bits` + 1) bytes in all. */
vdiff_status vd_models_use(vd_models *models, const bool wanted[VD_GROUPS], unsigned model_bits);
void vd_models_free(vd_models *models);

#endif
