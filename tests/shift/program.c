#include "shift/program.h"

#include "support/samples.h"

#include <check.h>
#include <stdlib.h>

#define FUNCTION_SIZE 256
#define RECORD_SIZE 16
/* A function starts with bytes of its own, by which the aligner knows it. */
#define PROLOGUE_SIZE 32
#define LOAD_ADDRESS 0x400000

/* A record at `at` that refers to `target`; both count from the program's start. */
static void write_record(program_kind kind, uint8_t *record, uint32_t at, uint32_t target,
                         uint32_t choice)
{
    const uint32_t pages = target / 4096 - (at + 4) / 4096;
    memset(record, kind <= PROGRAM_X86_32 ? 0x90 : 0, RECORD_SIZE);
    uint8_t *const operand = record + 3 + choice / 2 % 8;
    if (kind <= PROGRAM_X86_32 && choice % 2 == 0) {
        operand[-1] = 0xE8;
        vd_store32(operand, target - (at + (uint32_t)(operand + 4 - record)));
    } else if (kind <= PROGRAM_X86_32) {
        operand[-2] = 0x8B;
        operand[-1] = 0x05;
        vd_store32(operand, kind == PROGRAM_X86_32
                                ? LOAD_ADDRESS + target
                                : target - (at + (uint32_t)(operand + 4 - record)));
    } else if (kind == PROGRAM_AARCH64) {
        vd_store32(record, 0x94000000 | ((target - at) / 4 & 0x03FFFFFF));
        vd_store32(record + 4, 0x90000001 | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5);
        vd_store32(record + 8, 0xAA1303E0);
        vd_store32(record + 12, choice % 2 ? 0x91000021 | target % 4096 << 10
                                           : 0xF9400021 | target % 4096 / 8 << 10);
    } else if (kind == PROGRAM_POINTERS) {
        vd_store64(record, LOAD_ADDRESS + target);
        vd_store32(record + 8, choice % 100);
    } else {
        vd_store32(record + 4, kind == PROGRAM_FORWARD ? target - (at + 4) : at + 4 - target);
        vd_store32(record + 8, choice % 100);
    }
}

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
    size_t callee = 0;
    for (size_t i = 0; i < functions; i++) {
        size_t at = places[i];
        for (; at < places[i] + PROLOGUE_SIZE; at++)
            file->bytes[at] = (uint8_t)(0x58 + random_below(&seed, 8));
        for (; at < places[i] + FUNCTION_SIZE; at += RECORD_SIZE) {
            /* As in real code, a target is often used again soon. */
            callee = random_below(&seed, 2) == 0 ? callee : random_below(&seed, functions);
            write_record(kind, file->bytes + at, (uint32_t)(at - start),
                         (uint32_t)(places[callee] - start), (uint32_t)random_next(&seed));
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
