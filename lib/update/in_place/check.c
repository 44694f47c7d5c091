#include "update/in_place/check.h"

#include "base/hash.h"
#include "base/sha256.h"
#include "update/in_place/bitmap.h"

#define PIECE (128 * VD_KIB)

typedef struct checker {
    const vd_pass *pass;
    vd_check *check;
    vd_sha256 sha256;
    /* What the file holds, which is read once and in order. */
    uint8_t *held;
    uint64_t held_from;
    uint64_t held_to;
} checker;

uint32_t vd_stripe_blocks(const vd_grid *grid)
{
    return grid->blocks / VD_STRIPES + 1;
}

/* A piece lies inside one stripe, and its checksum is the seed of the next one's. */
static vdiff_status read_next_piece(checker *self)
{
    const vd_grid *const grid = self->pass->grid;
    const uint64_t stripe_size = vd_grid_offset(grid, vd_stripe_blocks(grid));
    const uint64_t at = self->held_to;
    const size_t size =
        vd_min_size(vd_min64(stripe_size - at % stripe_size, grid->larger_size - at), PIECE);
    VD_TRY(vd_storage_read(self->pass->file, at, self->held, size));
    uint32_t *const checksum = &self->check->stripes[at / stripe_size];
    *checksum = vd_checksum(self->held, size, *checksum);
    self->held_from = at;
    self->held_to = at + size;
    return VDIFF_OK;
}

static vdiff_status compare(void *user, uint64_t position, const uint8_t *bytes, size_t size)
{
    checker *const self = user;
    const vd_grid *const grid = self->pass->grid;
    if (self->check->wants_sha256)
        vd_sha256_add(&self->sha256, bytes, size);
    for (size_t piece; size > 0; size -= piece, position += piece, bytes += piece) {
        if (position == self->held_to)
            VD_TRY(read_next_piece(self));
        const uint32_t block = vd_grid_block(grid, position);
        piece =
            vd_min_size(vd_min64(vd_grid_offset(grid, block + 1), self->held_to) - position, size);
        if (memcmp(bytes, self->held + (position - self->held_from), piece) != 0)
            vd_bitmap_set(self->check->differs, block);
    }
    return VDIFF_OK;
}

vdiff_status vd_check_pass(vd_pass *pass, vd_check *check)
{
    checker self = {.pass = pass, .check = check, .held = malloc(PIECE)};
    if (self.held == NULL)
        return VDIFF_ERROR_MEMORY;
    memset(check->stripes, 0, sizeof check->stripes);
    vd_sha256_start(&self.sha256);
    pass->take = compare;
    pass->user = &self;
    vdiff_status status = vd_pass_run(pass);
    while (status == VDIFF_OK && self.held_to < pass->grid->larger_size) {
        status = vd_progress(pass->context, 0);
        if (status == VDIFF_OK)
            status = read_next_piece(&self);
    }
    vd_sha256_finish(&self.sha256, check->sha256);
    pass->user = NULL;
    free(self.held);
    return status;
}
