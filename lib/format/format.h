/* The interface of the patch formats. A format knows no finder and no parser. */
#ifndef VD_FORMAT_FORMAT_H
#define VD_FORMAT_FORMAT_H

#include "base/reader.h"
#include "delta/executor.h"
#include "format/prices.h"

/* How many bytes of a patch recognises() is shown, unless the patch is shorter. */
#define VD_FORMAT_HEAD 32

/* What a writer is asked for. The sizes and hashes of both versions are in the context's facts. */
typedef struct vd_commission {
    vdiff_context *context;
    unsigned level;
    size_t memory;    /* for the writer; at least 4 MiB */
    vd_limits limits; /* as set by plan() */
    /* Random-access, for a format that has checksums of its own to compute. */
    vdiff_input *old_version;
    vdiff_input *new_version;
    vdiff_output *patch;
} vd_commission;

typedef struct vd_format {
    /* NULL where another entry's reader covers this format. */
    bool (*recognises)(const uint8_t *head, size_t size);
    /* Sets the context's facts, starts the executor and gives it the whole patch, from its first
     * byte. Bytes after the end are damage. The patch's size is taken from the reader's offset
     * unless its input is random-access. */
    vdiff_status (*read)(vdiff_context *context, vd_reader *patch, vd_executor *executor);

    /* Sets the limits, or refuses inputs that the format cannot carry. Comes before any work, so of
     * the facts only the sizes are known. */
    vdiff_status (*plan)(vd_commission *commission);
    /* A fresh price model is `prices_size` bytes, not cleared, set up by start_prices(). */
    size_t prices_size;
    void (*start_prices)(const vd_commission *commission, vd_prices *prices);

    /* The commission outlasts the writer. Whatever open() stores in `writer` is later closed, even
     * if it fails. The calls come one at a time, but not all from one thread. */
    vdiff_status (*open)(const vd_commission *commission, void **writer);
    /* Only if the limits allow a shift map: the map, or NULL, under the mends that follow. */
    vdiff_status (*write_shift_map)(void *writer, const vd_shift_map *map);
    /* Segments come in order and are never empty. Their number and sizes depend on the inputs and
     * options alone. An instruction may be carried on by the next segment's first. */
    vdiff_status (*write)(void *writer, const vd_segment *segment);
    /* Also sets the facts `verified` and `apply_memory`. */
    vdiff_status (*finish)(void *writer);
    void (*close)(void *writer);
} vd_format;

/* A directory patch is no format of this table: it wraps a native patch. */
#define VD_TREE_MAGIC "\x89VDT"
#define VD_TREE_MAGIC_SIZE 4

static inline bool vd_is_tree_magic(const uint8_t *head, size_t size)
{
    return size >= VD_TREE_MAGIC_SIZE && memcmp(head, VD_TREE_MAGIC, VD_TREE_MAGIC_SIZE) == 0;
}

const vd_format *vd_format_for(vdiff_format format);
/* Finds the format of the patch ahead of the reader, or says what else the file seems to be. */
vdiff_status vd_format_recognise(vdiff_context *context, vd_reader *patch,
                                 const vd_format **format);

#endif
