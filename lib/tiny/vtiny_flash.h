/* Applies the patches of `vdiff --format=tiny --in-place` to one slot of flash, and goes on after a
 * reset or a power cut at any moment.
 *
 * Copy this file and vtiny_flash.c into the boot loader, beside vtiny.c and vtiny.h. Store the
 * whole patch outside the slot, and call vtiny_flash_update() at each start until it succeeds. */
#ifndef VTINY_FLASH_H
#define VTINY_FLASH_H

#include "vtiny.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Offsets count from the start of the slot. A callback returns 0 to go on; any other result gives
 * VTINY_STOPPED, and the next call resumes. */
typedef struct vtiny_flash {
    void *user; /* for the callbacks */

    /* The image and then the spare sectors, of which the last two hold the journal. Whole sectors.
     */
    uint32_t size;
    uint32_t sector_size; /* the one that vdiff was told */
    uint8_t *buffer;
    uint32_t buffer_size; /* a power of two, and at most a sector */

    int (*read_patch)(void *user, uint32_t offset, uint8_t *bytes, size_t size);
    /* Must succeed on a sector that was cut off half way too, with whatever bytes. */
    int (*read)(void *user, uint32_t offset, uint8_t *bytes, size_t size);
    /* Is given one sector. */
    int (*erase)(void *user, uint32_t offset, uint32_t size);
    /* Is given one whole buffer, for an aligned place that is erased. */
    int (*program)(void *user, uint32_t offset, const uint8_t *bytes, size_t size);
    /* Optional. Comes each time that more work is safe from a reset. */
    int (*progress)(void *user, uint32_t done, uint32_t total);
} vtiny_flash;

typedef struct vtiny_updater vtiny_updater;

/* The slot holds NEW if this gives VTINY_OK or VTINY_ALREADY_NEW. Before anything is erased, the
 * whole patch is checked and tried on OLD. VTINY_WRONG_RESULT after that means that the flash did
 * not keep what was programmed. */
vtiny_status vtiny_flash_update(vtiny_updater *updater, const vtiny_flash *flash);
/* Whether an update has begun and not ended, so that the slot must not be run. Also true if the
 * journal cannot be read. Needs neither the patch nor the buffer. */
bool vtiny_flash_unfinished(vtiny_updater *updater, const vtiny_flash *flash);

/* ---- The rest is here for its size, and for the programs that write and try the patches. ---- */

#define VTINY_FEATURE_IN_PLACE 2U
#define VTINY_RECORD_SIZE 512U /* of the journal; also the smallest sector */
#define VTINY_JOURNAL_SECTORS 2U
#define VTINY_LARGEST_SECTOR 0x1000000UL
#define VTINY_LARGEST_IMAGE 0x20000000UL

/* The header that stands before an ordinary tiny patch. */
typedef struct vtiny_layout {
    uint32_t sector_size;
    uint32_t lift; /* how far OLD moves up before NEW is written */
    uint32_t patch_size;
    uint32_t identity;
} vtiny_layout;

/* Reads VTINY_HEADER_SIZE bytes. Gives VTINY_NOT_A_PATCH for a patch that is not for this. */
vtiny_status vtiny_read_layout(const uint8_t *bytes, vtiny_layout *layout);
/* The sectors that a patch needs, in bytes and with the journal; 0 if an image is too large. */
uint32_t vtiny_slot_size(const vtiny_layout *layout, const vtiny_header *header);

/* The lowest address of OLD that is still there while a position of NEW is being written. */
static inline uint32_t vtiny_lowest_address(const vtiny_layout *layout, uint32_t position)
{
    const uint32_t erased = (position | (layout->sector_size - 1)) + 1;
    return erased > layout->lift ? erased - layout->lift : 0;
}

struct vtiny_updater {
    const vtiny_flash *flash;
    uint8_t status;
    uint8_t pass;
    vtiny_layout layout;
    uint32_t old_span; /* OLD's size in whole sectors */
    uint32_t total;
    uint32_t latest;      /* the offset of the latest record */
    uint32_t next_record; /* the offset for the next */
    uint32_t record[4];   /* its first words; the patcher has the rest */
    vtiny_setup setup;
    vtiny patcher;
};

#ifdef __cplusplus
}
#endif

#endif
