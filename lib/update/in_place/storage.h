/* What an update in place needs of the file and of its journal. Tests put a simulated disk here.
 *
 * Until a sync returns, a power cut may keep, lose or garble each page that was written since the
 * one before, and keep or lose each change of size. It harms nothing else. */
#ifndef VD_UPDATE_IN_PLACE_STORAGE_H
#define VD_UPDATE_IN_PLACE_STORAGE_H

#include "base/context.h"

#define VD_PAGE_BITS 12
#define VD_PAGE ((size_t)1 << VD_PAGE_BITS)

static inline uint64_t vd_round_to_pages(uint64_t size)
{
    return (size + VD_PAGE - 1) / VD_PAGE * VD_PAGE;
}

/* Every sync of the method, by what it makes safe. Only tests tell them apart. */
typedef enum vd_barrier {
    VD_BARRIER_PLAN,   /* journal: what the header describes, before the header */
    VD_BARRIER_HEADER, /* journal: the header, before the file changes */
    VD_BARRIER_MOVES,  /* file: the blocks moved inside it, before their old places are written */
    VD_BARRIER_RECORD, /* journal: likewise, and the batch's number */
    VD_BARRIER_BATCH,  /* file: a batch of NEW, before what it was made from is given up */
    VD_BARRIER_CUT,    /* file: its final size, before the journal goes */
    VD_BARRIER_END,    /* journal: that it is gone */
    VD_BARRIER_RESUME, /* both: what a killed run left unsynced, before anything relies on it */
    VD_BARRIERS
} vd_barrier;

typedef struct vd_storage vd_storage;

/* Those that give an int give 0 or an errno value. */
typedef struct vd_storage_calls {
    /* Comes before any change, and creates a journal that is missing. */
    vdiff_status (*claim)(vd_storage *storage);
    /* Fails if another program has changed it since it was opened or claimed again. That can look
     * like other faults, so this takes the place of any that is recorded. */
    vdiff_status (*check_undisturbed)(vd_storage *storage);
    int (*read)(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size);
    int (*write)(vd_storage *storage, uint64_t offset, const uint8_t *bytes, size_t size);
    int (*sync)(vd_storage *storage, vd_barrier barrier);

    /* The rest are not for devices. */
    int (*resize)(vd_storage *storage, uint64_t size);
    int (*remove)(vd_storage *storage);
    /* Takes the space for a range inside it, so that writing there cannot find the disk full. */
    int (*allocate)(vd_storage *storage, uint64_t offset, uint64_t size);
    /* The first hole that ends after `offset`. The last one never ends. */
    void (*find_hole)(vd_storage *storage, uint64_t offset, uint64_t *start, uint64_t *end);
    /* UINT64_MAX if that is not known. */
    uint64_t (*free_space)(vd_storage *storage);
} vd_storage_calls;

struct vd_storage {
    const vd_storage_calls *calls;
    vdiff_context *context;
    bool is_journal;
    bool is_device;
    uint64_t size;
    bool is_dirty; /* it has changes that are not synced */
};

/* These record their failures. */

/* Gives zeros past the end. */
vdiff_status vd_storage_read(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size);
vdiff_status vd_storage_write(vd_storage *storage, uint64_t offset, const uint8_t *bytes,
                              size_t size);
/* Does nothing unless it is dirty. */
vdiff_status vd_storage_sync(vd_storage *storage, vd_barrier barrier);
/* These two do nothing to a device. */
vdiff_status vd_storage_resize(vd_storage *storage, uint64_t size);
vdiff_status vd_storage_allocate(vd_storage *storage, uint64_t offset, uint64_t size);
vdiff_status vd_storage_remove(vd_storage *storage);

/* The size that it could have. */
uint64_t vd_storage_room(vd_storage *storage);

/* Makes `input` a view of the first `size` bytes. Release it with vdiff_input_free(). */
vdiff_status vd_storage_as_input(vd_storage *storage, uint64_t size, vdiff_input **input);
vdiff_status vd_storage_hash(vd_storage *storage, uint64_t size, vd_identity *identity);

#endif
