/* A simulated slot of flash, which loses power on demand and asserts the rules of real flash. */
#ifndef TESTS_TINY_FLASH_H
#define TESTS_TINY_FLASH_H

#include "base/buffer.h"
#include "tiny/vtiny_flash.h"

#define FLASH_MOST_SIZE (64 * VD_KIB)
#define FLASH_NEVER SIZE_MAX

/* What is left of the operation during which the power fails. */
typedef enum flash_tear {
    TEAR_NOTHING, /* yet the place is no longer fit to program */
    TEAR_FIRST_HALF,
    TEAR_SOME_BITS,
    TEAR_ALL, /* it reads as if it were done, yet is not to be relied on */
    TEARS
} flash_tear;

typedef struct flash {
    vtiny_flash driver;
    const vd_buffer *patch;
    uint8_t erased_value;
    uint64_t seed;

    size_t cut_at; /* the number of the erase or program that is torn */
    flash_tear tear;
    size_t stuck_at; /* the number of a program that succeeds with a wrong bit */
    size_t operations;
    uint32_t progress;
    uint32_t progress_total;

    uint8_t bytes[FLASH_MOST_SIZE];
    uint8_t states[FLASH_MOST_SIZE]; /* by page */
    unsigned erases[FLASH_MOST_SIZE / VTINY_RECORD_SIZE];
    uint8_t buffer[4 * VD_KIB];
} flash;

/* Holds `image` and then noise. Release it with free(). */
flash *flash_new(uint32_t size, uint32_t sector_size, uint32_t page_size, const vd_buffer *image);
/* One start of the device, with RAM full of rubbish. `operations` counts from 0 again. */
vtiny_status flash_boot(flash *self, const vd_buffer *patch, size_t cut_at, flash_tear tear);
bool flash_is_unfinished(flash *self);
/* Whether it starts with `image`, of which no part was torn. */
bool flash_holds(const flash *self, const vd_buffer *image);

#endif
