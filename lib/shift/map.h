/* A shift map in memory. Zones divide NEW; a zone's rules each pick some references out of OLD and
 * look up, in a table, how far their targets moved. Keys, values and shifts wrap at 32 bits. */
#ifndef VD_SHIFT_MAP_H
#define VD_SHIFT_MAP_H

#include "shift/shift.h"

/* Limits of the stored form. They bound a map's memory, and the work for each predicted byte. */
#define VD_MAX_RANGES 163840
#define VD_MAX_TABLES 2048
#define VD_MAX_RULES 2048
#define VD_MAX_ZONE_RULES 32
/* Those of a class with an extra margin, which they scan for even the shortest mend. */
#define VD_MAX_ZONE_FAR_RULES 2

/* The shift of a range that predicts nothing. */
#define VD_NO_SHIFT UINT32_C(0x80000000)
/* Added to every key, so that small negative keys sort just below small positive ones. */
#define VD_KEY_ORIGIN UINT32_C(0x80000000)
#define VD_CONTEXTS 256

typedef struct vd_class vd_class;

typedef struct vd_shift_rule {
    uint64_t start; /* it changes no byte of NEW outside start to end */
    uint64_t end;
    const vd_class *class;
    uint32_t old_phase; /* an address of OLD at which a word, or a page, starts */
    uint32_t new_phase; /* a position of NEW at which a page starts */
    uint32_t low;       /* a reference's value is from low to low + width */
    uint32_t width;
    uint32_t table;
    uint32_t bias;  /* added to the key */
    uint32_t drift; /* added to the shift */
    bool contexts[VD_CONTEXTS];
} vd_shift_rule;

typedef struct vd_shift_zone {
    uint64_t start;
    uint64_t end;
    uint32_t first_rule;
    uint32_t rule_count;
} vd_shift_zone;

/* It lasts until the next one starts. */
typedef struct vd_shift_range {
    uint32_t start;
    uint32_t shift;
} vd_shift_range;

/* Nothing is predicted before the first range, nor by the last. Starts zeroed, which is empty. */
typedef struct vd_shift_table {
    vd_shift_range *ranges;
    uint32_t count;
    uint32_t base;   /* where the first range starts */
    uint32_t extent; /* from there to the last */
    unsigned bucket_bits;
    uint32_t *buckets; /* the range of each bucket's first key */
} vd_shift_table;

struct vd_shift_map {
    vd_buffer zones;     /* of vd_shift_zone, in order */
    vd_buffer rules;     /* of vd_shift_rule */
    vd_buffer tables;    /* of vd_shift_table */
    size_t extra_margin; /* the greatest of its classes */
};

/* Makes room for `count` ranges in an empty table. Fill them in, then call vd_table_index(). */
vdiff_status vd_table_allocate(vd_shift_table *table, uint32_t count);
vdiff_status vd_table_index(vd_shift_table *table);
void vd_table_free(vd_shift_table *table);

static inline uint32_t vd_table_shift(const vd_shift_table *table, uint32_t key)
{
    if (key - table->base >= table->extent)
        return VD_NO_SHIFT;
    const uint32_t *const bucket = table->buckets + ((key - table->base) >> table->bucket_bits);
    const vd_shift_range *range = table->ranges + bucket[0];
    for (uint32_t later = bucket[1] - bucket[0]; later > 1;) {
        const uint32_t half = later / 2;
        range += range[half].start <= key ? half : 0;
        later -= half;
    }
    return range[range[1].start <= key].shift;
}

/* The map takes the table over, even if this fails. */
vdiff_status vd_map_add_table(vd_shift_map *map, vd_shift_table *table);
/* Adds a rule to the last zone, or to a new one that starts after it. */
vdiff_status vd_map_add_rule(vd_shift_map *map, const vd_shift_rule *rule, bool opens_zone);

#endif
