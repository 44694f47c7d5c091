/* The board.h of the second example in doc/tiny.md, for an nRF51 with 1 MiB of flash. The drivers
 * that return int give 0 on success. */
#ifndef TESTS_TINY_FIRMWARE_H
#define TESTS_TINY_FIRMWARE_H

#include "vtiny.h"

#define FLASH_PAGE_SIZE 256
#define PATCH_AREA 0x10000U
#define PATCH_AREA_SIZE 0x30000U
#define SLOT 0x40000U
/* firmware-run sets these two. */
#ifndef SLOT_SIZE
#define SLOT_SIZE 0x10000U
#define MOST_OPERATIONS 60
#endif

int flash_read(uint32_t address, uint8_t *bytes, size_t size);
int flash_erase(uint32_t address, uint32_t size);
int flash_program_page(uint32_t address, const uint8_t *bytes, size_t size);

/* The example itself. */
bool update(vtiny_status *status);

#endif
