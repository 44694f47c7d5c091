/* Sizes as people type and read them. */
#ifndef SRC_SIZE_H
#define SRC_SIZE_H

#include <stdbool.h>
#include <stdint.h>

/* Accepts digits alone. */
bool parse_count(const char *text, uint64_t *count);
/* Accepts 65536, 64k, 64MB, 64MiB and 1.5G, in either case. Every unit is a power of 1024. */
bool parse_size(const char *text, uint64_t *size);

typedef struct size_text {
    char text[16];
} size_text;

/* Such as "812 B" or "1.5 MiB". */
size_text format_size(uint64_t size);

#endif
