/* What a context keeps from one call to the next: a few buffers, tables and compressor states,
 * whose making would take longer than the whole call on a small record. Any thread may use it. */
#ifndef VD_BASE_STOCK_H
#define VD_BASE_STOCK_H

#include "base/bytes.h"
#include "vdiff.h"

#define VD_STOCK_BUFFER_SIZE (64 * VD_KIB)
#define VD_STOCK_DEPTH 4

typedef enum vd_stock_kind {
    VD_STOCK_BUFFER,
    VD_STOCK_ZSTD_PACKER,
    VD_STOCK_ZSTD_UNPACKER,
    VD_STOCK_ODDS_TABLES,
    VD_STOCK_KINDS
} vd_stock_kind;

typedef void (*vd_release_fn)(void *item);

/* The idle items of one kind. */
typedef struct vd_stock {
    void *items[VD_STOCK_DEPTH];
    size_t count;
    vd_release_fn release;
} vd_stock;

/* Returns NULL if there is none. */
void *vd_stock_take(vdiff_context *context, vd_stock_kind kind);
/* Keeps the item if there is room, and otherwise releases it. */
void vd_stock_put(vdiff_context *context, vd_stock_kind kind, void *item, vd_release_fn release);
void vd_stock_drain(vdiff_context *context);

/* Like malloc() and free(); a size of VD_STOCK_BUFFER_SIZE goes through the stock. */
void *vd_stock_allocate(vdiff_context *context, size_t size);
void vd_stock_free(vdiff_context *context, void *buffer, size_t size);

#endif
