/* A boot loader for QEMU's micro:bit, whose Cortex-M0 programs its flash through the nRF51's
 * controller. The first boot copies the host's files "image" and "patch" into flash. Each boot then
 * runs the update, and resets the processor half way through some erase or program. At the end it
 * saves the file "slot", and exits with the update's status. */
#include "firmware.h"

/* NOLINTBEGIN(performance-no-int-to-ptr): registers and flash have fixed addresses. */
#define WORD(address) (*(volatile uint32_t *)(uintptr_t)(address))
#define BYTE(address) (*(const volatile uint8_t *)(uintptr_t)(address))
/* NOLINTEND(performance-no-int-to-ptr) */
#define NVMC_CONFIG WORD(0x4001E504)
#define NVMC_ERASE_PAGE WORD(0x4001E508)
#define RESET_CONTROL WORD(0xE000ED0C)
#define RESET_REQUEST 0x05FA0004U
#define ERASE_UNIT 1024U
#define STACK_TOP 0x20003FF0U
/* Above the stack, where a reset leaves it. */
#define RESETS WORD(STACK_TOP)

enum {
    NVMC_READ,
    NVMC_WRITE,
    NVMC_ERASE
};
enum {
    HOST_OPEN = 1,
    HOST_WRITE = 5,
    HOST_READ = 6,
    HOST_EXIT = 0x20
};
#define HOST_READING 1
#define HOST_WRITING 5
#define HOST_NORMAL_EXIT 0x20026
#define EXIT_FAULT 90
#define EXIT_NOT_ERASED 91
#define EXIT_UNFINISHED 92

/* Semihosting. */
static uintptr_t call_host(uintptr_t operation, uintptr_t a, uintptr_t b, uintptr_t c)
{
    const uintptr_t arguments[] = {a, b, c};
#ifdef __arm__
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
#else
    return operation + arguments[0]; /* for analysis on other machines */
#endif
}

static void stop(uint32_t code)
{
    call_host(HOST_EXIT, HOST_NORMAL_EXIT, code, 0);
}

static uint32_t operations_left; /* 0 for no reset */

/* Returns how much of an operation to do. */
static uint32_t share_of(uint32_t size)
{
    return operations_left > 0 && --operations_left == 0 ? size / 2 : size;
}

static int end_operation(bool whole)
{
    NVMC_CONFIG = NVMC_READ;
    if (whole)
        return 0;
    RESETS++;
    for (;;)
        RESET_CONTROL = RESET_REQUEST;
}

int flash_read(uint32_t address, uint8_t *bytes, size_t size)
{
    while (size-- > 0)
        *bytes++ = BYTE(address++);
    return 0;
}

int flash_erase(uint32_t address, uint32_t size)
{
    const uint32_t share = share_of(size);
    NVMC_CONFIG = NVMC_ERASE;
    for (uint32_t done = 0; done < share; done += ERASE_UNIT)
        NVMC_ERASE_PAGE = address + done;
    return end_operation(share == size);
}

int flash_program_page(uint32_t address, const uint8_t *bytes, size_t size)
{
    const uint32_t share = share_of((uint32_t)size);
    NVMC_CONFIG = NVMC_WRITE;
    for (uint32_t done = 0; done < share; done += 4) {
        if (WORD(address + done) != UINT32_MAX)
            stop(EXIT_NOT_ERASED);
        WORD(address + done) = vtiny_load(bytes + done);
    }
    return end_operation(share == size);
}

static void install(const char name[5], uint32_t address, uint32_t size)
{
    static uint8_t page[FLASH_PAGE_SIZE];
    const uintptr_t file = call_host(HOST_OPEN, (uintptr_t)name, HOST_READING, 5);
    flash_erase(address, size);
    while (call_host(HOST_READ, file, (uintptr_t)page, sizeof page) < sizeof page) {
        flash_program_page(address, page, sizeof page);
        address += sizeof page;
    }
}

extern uint8_t bss_start[], bss_end[];

static void boot(void)
{
    for (volatile uint8_t *at = bss_start; at != bss_end; at++)
        *at = 0;
    if (RESETS == 0) {
        install("image", SLOT, SLOT_SIZE);
        install("patch", PATCH_AREA, PATCH_AREA_SIZE);
    }
    operations_left = 1 + (uint32_t)((RESETS * 40503U & 0xFFFF) * MOST_OPERATIONS >> 16);
    vtiny_status status = VTINY_OK;
    if (!update(&status))
        stop(EXIT_UNFINISHED);
    const uint32_t resets = RESETS;
    call_host(HOST_WRITE, call_host(HOST_OPEN, (uintptr_t) "slot", HOST_WRITING, 4), SLOT,
              SLOT_SIZE);
    call_host(HOST_WRITE, call_host(HOST_OPEN, (uintptr_t) "resets", HOST_WRITING, 6),
              (uintptr_t)&resets, sizeof resets);
    /* A reset during the last record leaves nothing to do. */
    stop(status == VTINY_ALREADY_NEW && resets > 0 ? VTINY_OK : status);
}

static void fault(void)
{
    stop(EXIT_FAULT);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*handlers[3])(void);
} vectors = {STACK_TOP, {boot, fault, fault}};
