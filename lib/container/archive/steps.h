/* The steps that turn a file into its expanded form, or back, and how a patch codes them. Each
 * step leaves `gap` bytes as they are and then transforms one stream or zip record. The format
 * fixes everything here. */
#ifndef VD_CONTAINER_ARCHIVE_STEPS_H
#define VD_CONTAINER_ARCHIVE_STEPS_H

#include "codec/range.h"

typedef enum vd_step_kind {
    VD_STEP_END, /* leaves all the rest as it is */
    VD_STEP_DEFLATE,
    VD_STEP_GZIP, /* a deflate stream and the trailer after it */
    VD_STEP_ZLIB,
    VD_STEP_PUFFED,
    VD_STEP_XZ, /* the data of one block */
    VD_STEP_ENTRY_KEPT,
    VD_STEP_ENTRY_STORED,
    VD_STEP_ENTRY_INFLATED,
    VD_STEP_ENTRY_STATED, /* inflated, but its CRC and sizes are not recomputed */
    VD_STEP_ENTRY_PUFFED,
    VD_STEP_RECORD, /* of a zip's central directory */
    /* Only in OLD, in a directory patch: the steps up to the next mark are in one file, which the
     * directory may lack. The mark's sizes say how to pass over the zeros that stand for it. */
    VD_STEP_MARK,
    VD_STEP_PNG, /* a row of data chunks */
    VD_STEP_KINDS
} vd_step_kind;

/* What becomes of a step's body. */
typedef enum vd_body {
    VD_BODY_NONE,
    VD_BODY_COPIED,
    VD_BODY_INFLATED,
    VD_BODY_PUFFED,
    VD_BODY_XZ,
    VD_BODY_JOINED
} vd_body;

typedef struct vd_step_traits {
    vd_body body;
    bool is_entry;
    bool recomputes; /* the checksum and sizes around the body are left out */
    uint8_t trailer; /* bytes of those after a gzip or zlib stream */
} vd_step_traits;

const vd_step_traits *vd_step_traits_of(vd_step_kind kind);

#define VD_LONGEST_TRAILER 8
/* The trailer of a gzip or zlib stream, whose checksum is a CRC-32 or an Adler-32. */
void vd_make_trailer(vd_step_kind kind, uint32_t checksum, uint64_t plain_size,
                     uint8_t trailer[VD_LONGEST_TRAILER]);

typedef struct vd_archive_step {
    uint64_t gap;
    uint64_t size; /* of the expanded body, in NEW; of all that a mark covers, expanded */
    uint64_t
        packed_size; /* in OLD: of a puffed stream, a row of chunks, or all that a mark covers */
    uint32_t number; /* a record's entry, an xz block's vd_xz_recipe, or a chunk's length */
    uint8_t kind;
    bool same_time; /* as the entry before */
    bool same_extra;
} vd_archive_step;

#define VD_STEP_KIND_BITS 4
/* In both versions of a layer. A step can cost a hundredth of a bit. */
#define VD_MOST_STEPS (1U << 20)

/* A number that is often the one expected. */
typedef struct vd_guess_model {
    vd_bit_model hit;
    vd_number_model miss;
} vd_guess_model;

/* Starts zeroed, but for `range`. One coder takes the steps of OLD and then those of NEW. */
typedef struct vd_step_coder {
    vd_range range;
    bool in_new;
    uint8_t last_kind;
    uint64_t last_gap;
    uint64_t last_size;
    uint32_t count;
    uint32_t next_entry;
    uint32_t last_recipe;
    uint32_t last_length;
    vd_bit_model kinds[VD_STEP_KINDS][1 << VD_STEP_KIND_BITS];
    vd_guess_model gap, size, entry, recipe, length;
    vd_number_model packed_size;
    vd_bit_model same_time, same_extra;
} vd_step_coder;

/* Encodes a step, or decodes into it. False for a step that cannot be there. */
bool vd_code_step(vd_step_coder *coder, vd_archive_step *step);

#endif
