#include "tiny/flash.h"

#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

enum {
    PROGRAMMED,
    ERASED,
    TORN
};

/* libcheck records each assertion that passes, which is too slow here. */
#define require(condition) ((condition) ? (void)0 : (void)ck_abort_msg("%s", #condition))

static bool has_power(const flash *self)
{
    return self->operations <= self->cut_at;
}

static int read_patch(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    const flash *const self = user;
    if (offset + size > self->patch->size)
        return 1;
    memcpy(bytes, self->patch->bytes + offset, size);
    return 0;
}

static int read_slot(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    const flash *const self = user;
    require(offset + size <= self->driver.size);
    memcpy(bytes, self->bytes + offset, size);
    return 0;
}

/* Erases if `bytes` is NULL. */
static int change(flash *self, uint32_t offset, const uint8_t *bytes, size_t size)
{
    const uint32_t page = self->driver.buffer_size;
    require(has_power(self) && offset % size == 0 && offset + size <= self->driver.size);
    const bool stuck = self->operations++ == self->stuck_at && bytes != NULL;
    const flash_tear tear = has_power(self) ? TEAR_ALL : self->tear;
    for (size_t i = 0; i < size; i++) {
        const uint8_t wanted = bytes != NULL ? bytes[i] : self->erased_value;
        uint8_t reached = tear == TEAR_ALL || (tear == TEAR_FIRST_HALF && i < size / 2) ? 0xFF : 0;
        if (tear == TEAR_SOME_BITS)
            reached = (uint8_t)random_next(&self->seed);
        self->bytes[offset + i] ^= (self->bytes[offset + i] ^ wanted) & reached;
    }
    self->bytes[offset] ^= stuck;
    memset(self->states + offset / page,
           !has_power(self) ? TORN
           : bytes != NULL  ? PROGRAMMED
                            : ERASED,
           size / page);
    return !has_power(self);
}

static int erase(void *user, uint32_t offset, uint32_t size)
{
    flash *const self = user;
    require(size == self->driver.sector_size && offset < self->driver.size);
    self->erases[offset / size]++;
    return change(self, offset, NULL, size);
}

static int program(void *user, uint32_t offset, const uint8_t *bytes, size_t size)
{
    flash *const self = user;
    require(size == self->driver.buffer_size && offset < self->driver.size);
    require(self->states[offset / size] == ERASED);
    return change(self, offset, bytes, size);
}

static int progress(void *user, uint32_t done, uint32_t total)
{
    flash *const self = user;
    require(done >= self->progress && done <= total);
    self->progress = done;
    self->progress_total = total;
    return 0;
}

flash *flash_new(uint32_t size, uint32_t sector_size, uint32_t page_size, const vd_buffer *image)
{
    flash *const self = calloc(1, sizeof *self);
    require(self != NULL && size <= FLASH_MOST_SIZE && image->size <= size);
    self->driver = (vtiny_flash){self,       size,      sector_size, self->buffer, page_size,
                                 read_patch, read_slot, erase,       program,      progress};
    self->erased_value = 0xFF;
    self->stuck_at = FLASH_NEVER;
    for (size_t i = 0; i < size; i++)
        self->bytes[i] = i < image->size ? image->bytes[i] : (uint8_t)random_next(&self->seed);
    return self;
}

vtiny_status flash_boot(flash *self, const vd_buffer *patch, size_t cut_at, flash_tear tear)
{
    vtiny_updater updater;
    memset(&updater, 0xA5, sizeof updater);
    memset(self->buffer, 0x5A, sizeof self->buffer);
    self->patch = patch;
    self->cut_at = cut_at;
    self->tear = tear;
    self->operations = 0;
    self->progress = 0;
    return vtiny_flash_update(&updater, &self->driver);
}

bool flash_is_unfinished(flash *self)
{
    vtiny_updater updater;
    memset(&updater, 0xA5, sizeof updater);
    return vtiny_flash_unfinished(&updater, &self->driver);
}

bool flash_holds(const flash *self, const vd_buffer *image)
{
    const size_t pages = (image->size + self->driver.buffer_size - 1) / self->driver.buffer_size;
    return image->size == 0 || (memcmp(self->bytes, image->bytes, image->size) == 0 &&
                                memchr(self->states, TORN, pages) == NULL);
}
