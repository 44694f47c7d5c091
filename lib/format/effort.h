/* The part of a level that the writers read. The levels themselves are in diff/levels.c. */
#ifndef VD_FORMAT_EFFORT_H
#define VD_FORMAT_EFFORT_H

#include <stdbool.h>
#include <stdint.h>

typedef struct vd_writer_effort {
    /* Native. The bits are the header's bounds, before the sizes and the memory lower them. */
    uint8_t history_bits;
    uint8_t block_bits;
    uint8_t mixing_bits;       /* 0 for no mixing models */
    uint8_t small_mixing_bits; /* instead, for a NEW under 1 MiB */
    /* 0 for no fast models. Their corrections are told in windows of 2^this bytes, up to 2^7, or
     * four times that where it pays. Wider ones give smaller patches that are slower to apply. */
    uint8_t fast_window_bits;
    bool shift_maps;
    uint8_t zstd_level;
    bool tries_xz;        /* on each stream, beside zstd */
    bool tries_no_source; /* a patch that ignores OLD, where that was of little use */

    /* VCDIFF. */
    bool large_windows;
    uint8_t xz_preset; /* for xdelta3's sections */
} vd_writer_effort;

#endif
