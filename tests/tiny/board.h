/* The drivers that the example in doc/tiny.md expects. Those that return int give 0 on success. */
#ifndef TESTS_TINY_BOARD_H
#define TESTS_TINY_BOARD_H

#include "vtiny.h"

#define FLASH_PAGE_SIZE 256
#define SLOT_SIZE (256 * FLASH_PAGE_SIZE)
#define RUNNING_SLOT 0
#define SPARE_SLOT SLOT_SIZE

int flash_read(uint32_t address, uint8_t *bytes, size_t size);
int flash_erase(uint32_t address, uint32_t size);
int flash_program_page(uint32_t address, const uint8_t *bytes, size_t size);
size_t radio_receive(uint8_t *packet, size_t capacity);

/* The example itself. */
vtiny_status update(void);

#endif
