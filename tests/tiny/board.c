/* A make-believe board: `board IMAGE <PATCH >NEW` exits with the status of update(). */
#include "board.h"

#include <stdio.h>
#include <string.h>

static uint8_t flash[2 * SLOT_SIZE];
static size_t programmed;

int flash_read(uint32_t address, uint8_t *bytes, size_t size)
{
    memcpy(bytes, flash + address, size);
    return 0;
}

int flash_erase(uint32_t address, uint32_t size)
{
    memset(flash + address, 0xFF, size);
    return 0;
}

/* Like real flash, it takes only whole pages' addresses and can only clear bits. */
int flash_program_page(uint32_t address, const uint8_t *bytes, size_t size)
{
    if (address % FLASH_PAGE_SIZE != 0 || size > FLASH_PAGE_SIZE)
        return 1;
    for (size_t i = 0; i < size; i++)
        flash[address + i] &= bytes[i];
    programmed += size;
    return 0;
}

size_t radio_receive(uint8_t *packet, size_t capacity)
{
    return fread(packet, 1, capacity, stdin);
}

int main(int argc, char **argv)
{
    FILE *const image = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (image == NULL || fread(flash + RUNNING_SLOT, 1, SLOT_SIZE, image) == 0 ||
        fclose(image) != 0)
        return 99;
    const vtiny_status status = update();
    fwrite(flash + SPARE_SLOT, 1, programmed, stdout);
    return (int)status;
}
