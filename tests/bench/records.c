/* Times small records through the library, against zstd -3 with OLD as its prefix.
 * The records are cut from FILE, and each edit is a piece from elsewhere in it.
 * usage: records FILE LEVEL [SIZE [ROUNDS]]
 * Prints the mean patch size and the CPU microseconds of a diff and of an apply: ours, then zstd's.
 */
#include "vdiff.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zstd.h>

#define RECORDS 32
#define EDITS 9
#define EDIT_SIZE 24
#define ZSTD_LEVEL 3

typedef struct record {
    char *old_bytes;
    char *new_bytes;
    void *patch;
    size_t patch_size;
} record;

typedef struct bench {
    vdiff_context *context;
    ZSTD_CCtx *compressor;
    ZSTD_DCtx *decompressor;
    size_t size;
    record records[RECORDS];
} bench;

static void require(bool condition)
{
    if (!condition) {
        fputs("records: a call failed, or gave a wrong result\n", stderr);
        exit(EXIT_FAILURE);
    }
}

static uint32_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*state >> 33);
}

static void read_anywhere(FILE *file, char *bytes, size_t size, uint64_t *state)
{
    require(fseek(file, 0, SEEK_END) == 0);
    const long last = ftell(file) - (long)size;
    require(last > 0 && fseek(file, (long)next_random(state) % last, SEEK_SET) == 0);
    require(fread(bytes, 1, size, file) == size);
}

static record make_record(FILE *file, size_t size, uint64_t *state)
{
    const record made = {malloc(size), malloc(size), NULL, 0};
    require(made.old_bytes != NULL && made.new_bytes != NULL);
    read_anywhere(file, made.old_bytes, size, state);
    memcpy(made.new_bytes, made.old_bytes, size);
    for (unsigned edit = 0; edit < EDITS; edit++) {
        char *const place = made.new_bytes + next_random(state) % (size - EDIT_SIZE);
        read_anywhere(file, place, EDIT_SIZE, state);
    }
    return made;
}

static void diff_ours(bench *self, record *item)
{
    free(item->patch);
    require(vdiff_diff_buffers(self->context, item->old_bytes, self->size, item->new_bytes,
                               self->size, &item->patch, &item->patch_size) == VDIFF_OK);
}

static void apply_ours(bench *self, record *item)
{
    void *bytes;
    size_t size;
    require(vdiff_apply_buffers(self->context, item->old_bytes, self->size, item->patch,
                                item->patch_size, &bytes, &size) == VDIFF_OK);
    require(size == self->size && memcmp(bytes, item->new_bytes, size) == 0);
    free(bytes);
}

static void diff_zstd(bench *self, record *item)
{
    const size_t capacity = ZSTD_compressBound(self->size);
    free(item->patch);
    item->patch = malloc(capacity);
    require(item->patch != NULL);
    ZSTD_CCtx_refPrefix(self->compressor, item->old_bytes, self->size);
    item->patch_size =
        ZSTD_compress2(self->compressor, item->patch, capacity, item->new_bytes, self->size);
    require(!ZSTD_isError(item->patch_size));
}

static void apply_zstd(bench *self, record *item)
{
    void *const bytes = malloc(self->size);
    require(bytes != NULL);
    ZSTD_DCtx_refPrefix(self->decompressor, item->old_bytes, self->size);
    const size_t size =
        ZSTD_decompressDCtx(self->decompressor, bytes, self->size, item->patch, item->patch_size);
    require(size == self->size && memcmp(bytes, item->new_bytes, size) == 0);
    free(bytes);
}

typedef void (*step_fn)(bench *self, record *item);

/* Of the quickest round, which other programs disturbed least. */
static double microseconds(bench *self, step_fn step, unsigned long rounds)
{
    double least = 0;
    for (unsigned long round = 0; round < rounds; round++) {
        struct timespec start;
        struct timespec end;
        clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &start);
        for (size_t i = 0; i < RECORDS; i++)
            step(self, &self->records[i]);
        clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &end);
        const double taken =
            (double)(end.tv_sec - start.tv_sec) * 1e6 + (double)(end.tv_nsec - start.tv_nsec) / 1e3;
        if (round == 0 || taken < least)
            least = taken;
    }
    return least / RECORDS;
}

static void measure(bench *self, step_fn diff, step_fn apply, unsigned long rounds)
{
    const double diff_time = microseconds(self, diff, rounds);
    const double apply_time = microseconds(self, apply, rounds);
    size_t total = 0;
    for (size_t i = 0; i < RECORDS; i++)
        total += self->records[i].patch_size;
    printf("%zu %.2f %.2f\n", total / RECORDS, diff_time, apply_time);
}

int main(int argc, char **argv)
{
    bench self = {.context = vdiff_context_new(),
                  .compressor = ZSTD_createCCtx(),
                  .decompressor = ZSTD_createDCtx(),
                  .size = argc > 3 ? strtoul(argv[3], NULL, 10) : 16384};
    const unsigned long rounds = argc > 4 ? strtoul(argv[4], NULL, 10) : 20;
    uint64_t state = 1;
    FILE *const file = argc > 2 ? fopen(argv[1], "rb") : NULL;
    require(file != NULL && self.size > EDIT_SIZE && self.context != NULL &&
            self.compressor != NULL && self.decompressor != NULL);
    require(vdiff_set_option(self.context, VDIFF_OPTION_LEVEL, strtoul(argv[2], NULL, 10)) ==
            VDIFF_OK);
    ZSTD_CCtx_setParameter(self.compressor, ZSTD_c_compressionLevel, ZSTD_LEVEL);
    for (size_t i = 0; i < RECORDS; i++)
        self.records[i] = make_record(file, self.size, &state);
    fclose(file);
    measure(&self, diff_ours, apply_ours, rounds);
    measure(&self, diff_zstd, apply_zstd, rounds);
    for (size_t i = 0; i < RECORDS; i++) {
        free(self.records[i].old_bytes);
        free(self.records[i].new_bytes);
        free(self.records[i].patch);
    }
    ZSTD_freeCCtx(self.compressor);
    ZSTD_freeDCtx(self.decompressor);
    vdiff_context_free(self.context);
    return EXIT_SUCCESS;
}
