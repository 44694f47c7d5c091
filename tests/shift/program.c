#include "shift/program.h"

#include "support/samples.h"

#include <check.h>
#include <stdlib.h>

#define FUNCTION_SIZE 256
/* A function starts with bytes of its own, by which the aligner knows it. */
#define PROLOGUE_SIZE 32

/* Appends one build, and fills in where its functions are in the file. */
static void build(vd_buffer *file, program_kind kind, uint64_t seed, size_t functions, bool grown,
                  size_t *places)
{
    const size_t start = file->size;
    size_t end = start;
    for (size_t i = 0; i < functions; i++) {
        const size_t growth = random_below(&seed, 16) == 0 ? 16 * random_below(&seed, 40) : 0;
        places[i] = end + (grown ? growth : 0);
        end = places[i] + FUNCTION_SIZE;
    }
    ck_assert(vd_buffer_reserve(file, end - start));
    memset(file->bytes + start, 0, end - start);
    file->size = end;
    size_t recent[8] = {0};
    for (size_t i = 0; i < functions; i++) {
        size_t at = places[i];
        for (; at < places[i] + PROLOGUE_SIZE; at++)
            file->bytes[at] = (uint8_t)(0x58 + random_below(&seed, 8));
        for (; at < places[i] + FUNCTION_SIZE; at += RECORD_SIZE) {
            /* As in real code, a target is often used again soon. */
            size_t *const callee = &recent[random_below(&seed, VD_COUNT(recent))];
            *callee = random_below(&seed, 2) == 0 ? *callee : random_below(&seed, functions);
            record_write(kind, file->bytes + at, (uint32_t)(at - start),
                         (uint32_t)(places[*callee] - start), (uint32_t)random_next(&seed));
        }
    }
}

void program_add_span(program_pair *pair, size_t position, size_t address, size_t length)
{
    vd_span span = {position, address, (uint32_t)length, 0};
    for (size_t i = 0; i < length; i++)
        span.mismatches +=
            pair->new_version.bytes[position + i] != pair->old_version.bytes[address + i];
    vd_buffer_put(&pair->spans, &span, sizeof span);
}

void program_append(program_pair *pair, program_kind kind, uint64_t seed, size_t functions,
                    size_t old_gap, size_t new_gap)
{
    size_t *const old_places = calloc(2 * functions, sizeof *old_places);
    ck_assert_ptr_nonnull(old_places);
    size_t *const new_places = old_places + functions;
    while (old_gap-- > 0)
        vd_buffer_put_byte(&pair->old_version, 0);
    while (new_gap-- > 0)
        vd_buffer_put_byte(&pair->new_version, 0);
    build(&pair->old_version, kind, seed, functions, false, old_places);
    build(&pair->new_version, kind, seed, functions, true, new_places);
    for (size_t first = 0, i = 1; i <= functions; i++) {
        if (i == functions || new_places[i] != new_places[i - 1] + FUNCTION_SIZE) {
            program_add_span(pair, new_places[first], old_places[first],
                             (i - first) * FUNCTION_SIZE);
            first = i;
        }
    }
    free(old_places);
}

void program_free(program_pair *pair)
{
    vd_buffer_free(&pair->old_version);
    vd_buffer_free(&pair->new_version);
    vd_buffer_free(&pair->spans);
}
