#include "base/stock.h"

#include "base/context.h"

#include <stdlib.h>

void *vd_stock_take(vdiff_context *context, vd_stock_kind kind)
{
    vd_stock *const stock = &context->stocks[kind];
    vd_mutex_lock(&context->lock);
    void *const item = stock->count > 0 ? stock->items[--stock->count] : NULL;
    vd_mutex_unlock(&context->lock);
    return item;
}

void vd_stock_put(vdiff_context *context, vd_stock_kind kind, void *item, vd_release_fn release)
{
    vd_stock *const stock = &context->stocks[kind];
    vd_mutex_lock(&context->lock);
    const bool has_room = stock->count < VD_STOCK_DEPTH;
    if (has_room)
        stock->items[stock->count++] = item;
    stock->release = release;
    vd_mutex_unlock(&context->lock);
    if (!has_room)
        release(item);
}

void vd_stock_drain(vdiff_context *context)
{
    for (vd_stock *stock = context->stocks; stock < context->stocks + VD_STOCK_KINDS; stock++) {
        while (stock->count > 0)
            stock->release(stock->items[--stock->count]);
    }
}

void *vd_stock_allocate(vdiff_context *context, size_t size)
{
    void *const kept =
        size == VD_STOCK_BUFFER_SIZE ? vd_stock_take(context, VD_STOCK_BUFFER) : NULL;
    return kept != NULL ? kept : malloc(size);
}

void vd_stock_free(vdiff_context *context, void *buffer, size_t size)
{
    if (buffer != NULL && size == VD_STOCK_BUFFER_SIZE)
        vd_stock_put(context, VD_STOCK_BUFFER, buffer, free);
    else
        free(buffer);
}
