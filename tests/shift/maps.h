/* Maps made without fitting, and the stored form of any. */
#ifndef TESTS_MAPS_H
#define TESTS_MAPS_H

#include "shift/arch/arch.h"
#include "shift/predict.h"

/* How many classes the format has. */
#define CLASSES 22

/* No rules, and one table whose ranges are given in keys before VD_KEY_ORIGIN is added. */
vd_shift_map *map_with_table(const vd_shift_range *ranges, uint32_t count);
/* One rule that takes every reference of the class, and a table that moves every target. */
vd_shift_map *map_moving_all(unsigned class);
/* The first so many classes, with arbitrary filters, over about the first `size` bytes of NEW. */
vd_shift_map *map_at_random(uint64_t seed, size_t size, unsigned classes);
/* `size` bytes full of references of release 1.0's classes. */
vd_buffer opcode_soup(uint64_t seed, size_t size);
/* Instructions of every set that have references, or complete one, with random operands. */
vd_buffer instruction_soup(uint64_t seed, size_t size);

vd_buffer map_stored(const vd_shift_map *map);
/* What loading gives; `map` is NULL after a failure. */
vdiff_status map_load(const vd_buffer *stored, vd_shift_map **map);

/* Predicts from a copy of OLD that has exactly the promised margins. */
void map_predict(const vd_shift_map *map, vd_cpu_kind cpu, const vd_buffer *old_version,
                 size_t address, uint64_t position, size_t length, uint8_t *predicted);

#endif
