#include "fuzz/patches.h"

#include <stdio.h>
#include <stdlib.h>

#define TEXT_SIZE (8 * VD_KIB)
#define ITEMS 1024
#define ITEM_SIZE 16
#define MAX_OUTPUT VD_MIB
#define MAX_MEMORY (128 * VD_MIB)

static uint32_t place_of(size_t item, size_t gap)
{
    return (uint32_t)(item * ITEM_SIZE + (item >= ITEMS / 2 ? gap : 0));
}

vd_buffer fuzz_program(size_t gap)
{
    vd_buffer program = sample_noise(2, place_of(ITEMS, gap));
    uint64_t state = 0;
    for (size_t item = 0; item < ITEMS; item++) {
        const uint32_t from = place_of(item, gap);
        const uint32_t to = place_of(random_below(&state, ITEMS), gap);
        uint8_t *const bytes = program.bytes + from;
        vd_store64(bytes, random_next(&state));
        vd_store64(bytes + 8, random_next(&state));
        if (item / 64 % 4 == 0) {
            vd_store64(bytes, to);
        } else if (item / 64 % 4 == 1) {
            vd_store32(bytes, 0x94000000 | ((to - from) / 4 & 0x03FFFFFF)); /* AArch64's BL */
        } else {
            bytes[0] = 0xE8; /* x86's call */
            vd_store32(bytes + 1, to - from - 5);
        }
    }
    return program;
}

const vd_buffer *fuzz_old_version(void)
{
    static vd_buffer old_version;
    if (old_version.bytes == NULL) {
        vd_buffer text = sample_text(1, TEXT_SIZE);
        old_version = fuzz_program(0);
        vd_buffer_put(&old_version, text.bytes, text.size);
        vd_buffer_free(&text);
    }
    return &old_version;
}

vd_buffer fuzz_new_version(unsigned index)
{
    static const size_t edits[] = {0, 3, 40};
    if (index < VD_COUNT(edits))
        return sample_edit(index, fuzz_old_version(), edits[index]);
    if (index == VD_COUNT(edits))
        return sample_noise(index, 0);
    if (index == VD_COUNT(edits) + 1)
        return fuzz_program(48);
    vd_buffer unrelated = sample_text(index, 2000);
    if (index == FUZZ_NEW_VERSIONS - 1)
        memset(unrelated.bytes + 100, 0, 1800);
    return unrelated;
}

static int read_in_pieces(void *user, void *bytes, size_t capacity, size_t *size)
{
    vd_cursor *const patch = user;
    *size = vd_min_size(vd_min_size(patch->left, 1 + patch->left % 97), capacity);
    if (*size > 0)
        memcpy(bytes, vd_cursor_take(patch, *size), *size);
    return 0;
}

static int count_length(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    (void)kind;
    (void)address;
    *(uint64_t *)user += length;
    return 0;
}

/* Nothing fails here but the patch, so an error must blame it or OLD, in words. */
static void require_fitting_result(const vdiff_context *context, vdiff_status status)
{
    fuzz_require(status != VDIFF_ERROR_SYSTEM && status != VDIFF_ERROR_MEMORY);
    fuzz_require(status != VDIFF_ERROR_ARGUMENT && status != VDIFF_ERROR_CANCELLED);
    fuzz_require(status == VDIFF_OK || vdiff_error_message(context)[0] != '\0');
}

vdiff_context *fuzz_context(void)
{
    static vdiff_context *context;
    if (context == NULL)
        context = vdiff_context_new();
    return context;
}

static int append(void *user, const void *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return 0;
}

/* A native patch never needs an output that can be read back. */
static void require_same_in_pipe(vdiff_context *context, const vd_buffer *old_version,
                                 const uint8_t *patch, size_t size, const void *new_bytes,
                                 size_t new_size)
{
    vd_buffer piped = {0};
    vdiff_input *const old_input = vdiff_input_from_buffer(old_version->bytes, old_version->size);
    vdiff_input *const patch_input = vdiff_input_from_buffer(patch, size);
    vdiff_output *const output = vdiff_output_to_callback(append, &piped);
    fuzz_require(vdiff_apply(context, old_input, patch_input, output) == VDIFF_OK);
    fuzz_require(piped.size == new_size &&
                 (new_size == 0 || memcmp(piped.bytes, new_bytes, new_size) == 0));
    vdiff_output_free(output);
    vdiff_input_free(old_input);
    vdiff_input_free(patch_input);
    vd_buffer_free(&piped);
}

void fuzz_patch(const uint8_t *patch, size_t size)
{
    fuzz_patch_against(fuzz_old_version(), MAX_OUTPUT, patch, size);
}

void fuzz_patch_against(const vd_buffer *old_version, size_t max_output, const uint8_t *patch,
                        size_t size)
{
    vdiff_context *const context = fuzz_context();
    vdiff_set_option(context, VDIFF_OPTION_MAX_OUTPUT, max_output);
    vdiff_set_option(context, VDIFF_OPTION_MEMORY, MAX_MEMORY);
    vdiff_set_option(context, VDIFF_OPTION_OLD_MAY_BE_LONGER, 1);
    vdiff_set_option(context, VDIFF_OPTION_THREADS, size % 8 == 0 ? 2 : 1);

    void *new_bytes;
    size_t new_size;
    const vdiff_status applied = vdiff_apply_buffers(context, old_version->bytes, old_version->size,
                                                     patch, size, &new_bytes, &new_size);
    require_fitting_result(context, applied);
    fuzz_require(new_size <= max_output);
    if (applied == VDIFF_OK && vdiff_get_fact(context, VDIFF_FACT_FORMAT) == VDIFF_FORMAT_NATIVE)
        require_same_in_pipe(context, old_version, patch, size, new_bytes, new_size);
    free(new_bytes);

    uint64_t listed_size = 0;
    vd_cursor rest = vd_cursor_over(patch, size);
    vdiff_input *const stream = vdiff_input_from_stream(read_in_pieces, &rest);
    const vdiff_status listed = vdiff_inspect(context, stream, count_length, &listed_size);
    require_fitting_result(context, listed);
    if (applied == VDIFF_OK)
        fuzz_require(listed == VDIFF_OK && listed_size == new_size);
    vdiff_input_free(stream);
}

void fuzz_add_patch_seeds(vdiff_format format)
{
    const vd_buffer *const old_version = fuzz_old_version();
    const size_t old_size = format == VDIFF_FORMAT_LZFU ? 0 : old_version->size;
    vdiff_context *const context = vdiff_context_new();
    vdiff_set_option(context, VDIFF_OPTION_FORMAT, format);
    for (unsigned index = 0; index < FUZZ_NEW_VERSIONS; index++) {
        vd_buffer new_version = fuzz_new_version(index);
        for (unsigned level = 1; level <= 9; level += 4) {
            void *patch;
            size_t size;
            vdiff_set_option(context, VDIFF_OPTION_LEVEL, level);
            fuzz_require(vdiff_diff_buffers(context, old_version->bytes, old_size,
                                            new_version.bytes, new_version.size, &patch,
                                            &size) == VDIFF_OK);
            fuzz_add_seed(patch, size);
            free(patch);
        }
        vd_buffer_free(&new_version);
    }
    vdiff_context_free(context);
}

static FILE *file_of(const vd_buffer *contents)
{
    FILE *const file = tmpfile();
    fuzz_require(file != NULL);
    fuzz_require(fwrite(contents->bytes, 1, contents->size, file) == contents->size);
    rewind(file);
    return file;
}

vd_buffer fuzz_xdelta3(const char *options, const vd_buffer *old_version,
                       const vd_buffer *new_version)
{
    FILE *const old_file = file_of(old_version);
    FILE *const new_file = file_of(new_version);
    char command[200];
    snprintf(command, sizeof command, "xdelta3 -ec %s -s /dev/fd/%d /dev/fd/%d", options,
             fileno(old_file), fileno(new_file));
    FILE *const output = popen(command, "r"); /* NOLINT(cert-env33-c): no outside text in it */
    fuzz_require(output != NULL);
    vd_buffer patch = {0};
    for (int byte; (byte = getc(output)) != EOF;)
        vd_buffer_put_byte(&patch, (uint8_t)byte);
    fuzz_require(pclose(output) == 0);
    fclose(old_file);
    fclose(new_file);
    return patch;
}
