/* Tiny patches, on a host and in a slot of flash.
 * Covers: lib/tiny/ lib/format/tiny/read */
#include "fuzz/patches.h"
#include "tiny/vtiny_flash.h"

#include <stdlib.h>

#define SECTOR 2048U
#define PAGE 256U
#define SLOT_SIZE (32 * SECTOR)

typedef struct board {
    vd_cursor patch;
    size_t operations_left; /* before the power fails */
    uint8_t slot[SLOT_SIZE];
    bool erased[SLOT_SIZE / PAGE];
} board;

static int read_patch(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    const board *const self = user;
    if (offset > self->patch.left || size > self->patch.left - offset)
        return 1;
    memcpy(bytes, self->patch.bytes + offset, size);
    return 0;
}

static int read_slot(void *user, uint32_t offset, uint8_t *bytes, size_t size)
{
    fuzz_require(offset <= SLOT_SIZE && size <= SLOT_SIZE - offset);
    memcpy(bytes, ((const board *)user)->slot + offset, size);
    return 0;
}

static int erase(void *user, uint32_t offset, uint32_t size)
{
    board *const self = user;
    fuzz_require(offset < SLOT_SIZE && offset % SECTOR == 0 && size == SECTOR);
    memset(self->slot + offset, 0xFF, size);
    memset(self->erased + offset / PAGE, true, SECTOR / PAGE);
    return self->operations_left-- == 0;
}

static int program(void *user, uint32_t offset, const uint8_t *bytes, size_t size)
{
    board *const self = user;
    fuzz_require(offset < SLOT_SIZE && offset % PAGE == 0 && size == PAGE);
    fuzz_require(self->erased[offset / PAGE]);
    self->erased[offset / PAGE] = false;
    memcpy(self->slot + offset, bytes, size);
    return self->operations_left-- == 0;
}

/* A patch that has begun to write must get to its end. */
static void try_in_place(const uint8_t *data, size_t size)
{
    static board self;
    static vtiny_updater updater;
    const vd_buffer *const old_version = fuzz_old_version();
    const size_t operations = size % 200;
    uint8_t page[PAGE];
    self = (board){.patch = vd_cursor_over(data, size), .operations_left = operations};
    memcpy(self.slot, old_version->bytes, vd_min_size(old_version->size, SLOT_SIZE));
    const vtiny_flash flash = {&self,      SLOT_SIZE, SECTOR, page,    PAGE,
                               read_patch, read_slot, erase,  program, NULL};
    vtiny_status status = vtiny_flash_update(&updater, &flash);
    if (self.operations_left == operations)
        return;
    if (status == VTINY_STOPPED)
        status = vtiny_flash_update(&updater, &flash);
    fuzz_require(status == VTINY_OK || status == VTINY_ALREADY_NEW);
    fuzz_require(!vtiny_flash_unfinished(&updater, &flash));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_patch(data, size);
    if (size > 5 && data[5] >= VTINY_FEATURE_IN_PLACE)
        try_in_place(data, size);
    return 0;
}

void fuzz_make_seeds(void)
{
    fuzz_add_patch_seeds(VDIFF_FORMAT_TINY);
    const vd_buffer *const old_version = fuzz_old_version();
    vdiff_context *const context = vdiff_context_new();
    vdiff_set_option(context, VDIFF_OPTION_FORMAT, VDIFF_FORMAT_TINY);
    vdiff_set_option(context, VDIFF_OPTION_SECTOR_SIZE, SECTOR);
    vdiff_set_option(context, VDIFF_OPTION_IN_PLACE_SPARE, 4 * SECTOR);
    for (unsigned index = 0; index < FUZZ_NEW_VERSIONS; index++) {
        vd_buffer new_version = fuzz_new_version(index);
        void *patch;
        size_t size;
        fuzz_require(vdiff_diff_buffers(context, old_version->bytes, old_version->size,
                                        new_version.bytes, new_version.size, &patch,
                                        &size) == VDIFF_OK);
        fuzz_add_seed(patch, size);
        free(patch);
        vd_buffer_free(&new_version);
    }
    vdiff_context_free(context);
}
