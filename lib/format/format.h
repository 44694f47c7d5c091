/* The interface of the patch formats. A format knows no finder and no parser. */
#ifndef VD_FORMAT_FORMAT_H
#define VD_FORMAT_FORMAT_H

#include "base/reader.h"
#include "delta/executor.h"
#include "format/effort.h"
#include "format/prices.h"

/* How many bytes of a patch recognises() is shown, unless the patch is shorter. */
#define VD_FORMAT_HEAD 32

/* What a writer is asked for. */
typedef struct vd_writer_params {
    vdiff_context *context;
    const vd_options *options;
    vd_facts *facts;         /* has the sizes and hashes of both versions */
    vd_writer_effort effort; /* the level's */
    size_t memory;           /* for the writer; at least 4 MiB */
    vd_limits limits;        /* as set by plan() */
    /* Random-access, for a format that has checksums of its own to compute. */
    vdiff_input *old_version;
    vdiff_input *new_version;
    vdiff_output *patch;
    /* If not 0, NEW is a small record whose few edits take about so many instructions. A caller may
     * have millions of those, so nothing may take long to start. */
    size_t record_instructions;
} vd_writer_params;

/* What a format may carry, but not in every patch. */
typedef enum vd_extension {
    VD_EXTENSION_WIDE_SHIFTS,
    VD_EXTENSION_HASHES,
    VD_EXTENSION_FAR_COPIES
} vd_extension;

typedef struct vd_format_writer {
    /* Sets the limits, or refuses inputs that the format cannot carry. Comes before any work, so of
     * the facts only the sizes are known. */
    vdiff_status (*plan)(vd_writer_params *params);
    /* A fresh price model is `prices_size` bytes, not cleared, set up by start_prices(). */
    size_t prices_size;
    void (*start_prices)(const vd_writer_params *params, vd_prices *prices);

    /* The params outlasts the writer. Whatever open() stores in `writer` is later closed, even
     * if it fails. The calls come one at a time, but not all from one thread. */
    vdiff_status (*open)(const vd_writer_params *params, void **writer);
    /* Whether the next call may use an extension. NULL for a format that has none. */
    bool (*allows)(const void *writer, vd_extension extension);
    /* Only with the extensions for it, once, before all other writing. Target copies may then read
     * its far ranges from any distance. */
    vdiff_status (*write_lookback)(void *writer, const vd_lookback *lookback);
    /* Stands between segments, for whole digests of the lookback's trees. */
    vdiff_status (*write_hash)(void *writer, uint64_t address, uint64_t length);
    /* Only if the limits allow a shift map: the map, or NULL, under the mends that follow. */
    vdiff_status (*write_shift_map)(void *writer, const vd_shift_map *map);
    /* Segments come in order and are never empty. Their number and sizes depend on the inputs and
     * options alone. An instruction may be carried on by the next segment's first. */
    vdiff_status (*write)(void *writer, const vd_segment *segment);
    /* Also sets the facts `verified` and `apply_memory`. */
    vdiff_status (*finish)(void *writer);
    void (*close)(void *writer);
} vd_format_writer;

const vd_format_writer *vd_format_writer_for(vdiff_format format);

typedef struct vd_format_reader {
    vdiff_format id;
    bool (*recognises)(const uint8_t *head, size_t size);
    /* Sets the executor's facts, starts it and gives it the whole patch, from its first byte. The
     * patch's size is taken from the reader's offset unless its input is random-access. */
    vdiff_status (*read)(vdiff_context *context, vd_reader *patch, vd_executor *executor);
} vd_format_reader;

/* Finds the format of the patch ahead of the reader, or says what else the file seems to be. */
vdiff_status vd_format_recognise(vdiff_context *context, vd_reader *patch,
                                 const vd_format_reader **format);

/* The patch driver: reads the patch that is ahead of the reader, in any format. */
vdiff_status vd_apply(const vd_apply_params *params, vd_reader *patch, vd_facts *facts);

#endif
