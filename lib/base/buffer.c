#include "base/buffer.h"

#include <stdlib.h>

bool vd_buffer_grow(vd_buffer *buffer, size_t extra)
{
    if (!buffer->failed && extra <= SIZE_MAX / 2 - buffer->size) {
        const size_t roomy = buffer->capacity + buffer->capacity / 2 + 256;
        const size_t capacity = (size_t)vd_max64(buffer->size + extra, roomy);
        uint8_t *const bytes = realloc(buffer->bytes, capacity);
        if (bytes != NULL) {
            buffer->bytes = bytes;
            buffer->capacity = capacity;
            return true;
        }
    }
    buffer->failed = true;
    return false;
}

void vd_buffer_free(vd_buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (vd_buffer){0};
}
