/* A block's streams, and how they are stored. Each of three groups is either plain byte streams for
 * a general compressor, or one range-coded stream from one of two models. */
#ifndef VD_FORMAT_NATIVE_BLOCK_H
#define VD_FORMAT_NATIVE_BLOCK_H

#include "format/native/frame.h"

typedef enum vd_group {
    VD_GROUP_SEQUENCES,
    VD_GROUP_LITERALS,
    VD_GROUP_CORRECTIONS,
    VD_GROUPS
} vd_group;

typedef enum vd_form {
    VD_FORM_MIXED, /* by context mixing: the smallest, mostly, and slow */
    VD_FORM_FAST,  /* needs VD_FEATURE_FAST_MODELS */
    VD_FORM_PLAIN
} vd_form;

#define VD_MODELLED_FORMS 2
#define VD_FORM_BIT(form) (1U << (form))

typedef enum vd_stream {
    VD_STREAM_HEADS,
    VD_STREAM_INSERT_LENGTHS,
    VD_STREAM_COPY_LENGTHS,
    VD_STREAM_ADDRESS_CLASSES,
    VD_STREAM_ADDRESS_BITS,
    VD_STREAM_LITERALS,
    VD_STREAM_GAPS,
    VD_STREAM_RUNS,
    VD_STREAM_DIFFERENCES,
    VD_STREAMS
} vd_stream;

/* A block being written. Starts zeroed. */
typedef struct vd_draft {
    uint64_t sequence_count;
    vd_buffer plain[VD_STREAMS];
    bool noise;                  /* the literals are not worth a slow compressor */
    unsigned offered[VD_GROUPS]; /* a VD_FORM_BIT() for each form in `coded` */
    vd_buffer coded[VD_GROUPS][VD_MODELLED_FORMS];
    vd_form forms[VD_GROUPS]; /* those that were stored */
} vd_draft;

void vd_draft_free(vd_draft *draft);

typedef struct vd_packing {
    int zstd_level;
    bool xz;
    size_t memory;
    bool thorough; /* size matters more than the patcher's time */
} vd_packing;

/* Replaces the contents of `payload`, and counts the streams in `facts`. Adds to `features` if a
 * fast form is stored. */
vdiff_status vd_block_pack(vdiff_context *context, vd_draft *draft, const vd_packing *packing,
                           unsigned *features, vd_buffer *payload, vd_facts *facts);

/* A block being read. Starts zeroed, and lasts as long as its payload. */
typedef struct vd_block {
    uint64_t sequence_count;
    vd_cursor plain[VD_STREAMS];
    vd_form forms[VD_GROUPS];
    vd_cursor coded[VD_GROUPS];
    uint64_t plain_size;
    vd_region unpacked;
} vd_block;

vdiff_status vd_block_unpack(vdiff_context *context, const vd_native_bounds *bounds,
                             const vd_buffer *payload, vd_block *block, vd_facts *facts);

#endif
