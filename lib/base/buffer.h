/* Growing byte buffers, bounded cursors over bytes, and the LEB128 varints that both speak. */
#ifndef VD_BASE_BUFFER_H
#define VD_BASE_BUFFER_H

#include "base/bytes.h"
#include "base/status.h"

#define VD_VARINT_MAX 10

/* Starts zeroed. A failed allocation is remembered and drops later writes, so a writer appends
 * freely and asks vd_buffer_status() once before it uses the contents. */
typedef struct vd_buffer {
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    bool failed;
} vd_buffer;

bool vd_buffer_grow(vd_buffer *buffer, size_t extra);
void vd_buffer_free(vd_buffer *buffer);

/* Makes room for `extra` bytes after `size`. */
static inline bool vd_buffer_reserve(vd_buffer *buffer, size_t extra)
{
    return extra <= buffer->capacity - buffer->size || vd_buffer_grow(buffer, extra);
}

static inline vdiff_status vd_buffer_status(const vd_buffer *buffer)
{
    return buffer->failed ? VDIFF_ERROR_MEMORY : VDIFF_OK;
}

static inline void vd_buffer_put(vd_buffer *buffer, const void *bytes, size_t size)
{
    if (size > 0 && vd_buffer_reserve(buffer, size)) {
        memcpy(buffer->bytes + buffer->size, bytes, size);
        buffer->size += size;
    }
}

static inline void vd_buffer_put_byte(vd_buffer *buffer, uint8_t byte)
{
    if (vd_buffer_reserve(buffer, 1))
        buffer->bytes[buffer->size++] = byte;
}

static inline void vd_buffer_put_varint(vd_buffer *buffer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        vd_buffer_put_byte(buffer, (uint8_t)(value | 0x80));
    vd_buffer_put_byte(buffer, (uint8_t)value);
}

/* A buffer used as an array of `type`. */
#define VD_ITEMS(buffer, type) ((type *)(void *)(buffer)->bytes)
#define VD_ITEM_COUNT(buffer, type) ((buffer)->size / sizeof(type))

/* Reading past the end, or a varint over 64 bits, gives 0 and sets `failed` for good. */
typedef struct vd_cursor {
    const uint8_t *bytes;
    size_t left;
    bool failed;
} vd_cursor;

static inline vd_cursor vd_cursor_over(const uint8_t *bytes, size_t size)
{
    return (vd_cursor){bytes, size, false};
}

static inline uint8_t vd_cursor_byte(vd_cursor *cursor)
{
    if (cursor->left == 0) {
        cursor->failed = true;
        return 0;
    }
    cursor->left--;
    return *cursor->bytes++;
}

static inline void vd_cursor_copy(vd_cursor *cursor, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = vd_cursor_byte(cursor);
}

/* The next `size` bytes, or NULL if there are fewer. */
static inline const uint8_t *vd_cursor_take(vd_cursor *cursor, uint64_t size)
{
    const uint8_t *const bytes = cursor->bytes;
    if (size > cursor->left) {
        cursor->failed = true;
        return NULL;
    }
    if (size > 0)
        cursor->bytes += size;
    cursor->left -= (size_t)size;
    return bytes;
}

static inline uint64_t vd_cursor_varint(vd_cursor *cursor)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint8_t byte = vd_cursor_byte(cursor);
        if (shift == 63 && byte > 1)
            break;
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    cursor->failed = true;
    return 0;
}

/* Whether every byte was read, and no more. */
static inline bool vd_cursor_spent(const vd_cursor *cursor)
{
    return cursor->left == 0 && !cursor->failed;
}

#endif
