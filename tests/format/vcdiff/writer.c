#include "api/calls.h"
#include "format/trial.h"
#include "format/vcdiff/headers.h"
#include "format/vcdiff/vcdiff.h"
#include "support/samples.h"
#include "support/suite.h"

#define GIB (UINT64_C(1) << 30)
#define SOURCE VDIFF_COPY_SOURCE
#define TARGET VDIFF_COPY_TARGET

/* An OLD of 6 GiB that takes no memory. */
static int read_old(void *user, uint64_t offset, void *bytes, size_t size)
{
    (void)user;
    for (size_t i = 0; i < size; i++) {
        uint64_t state = offset + i;
        ((uint8_t *)bytes)[i] = (uint8_t)random_next(&state);
    }
    return 0;
}

static vd_buffer produce(const vd_instruction *instructions, size_t count)
{
    vd_buffer target = {0};
    for (size_t i = 0; i < count; i++) {
        for (uint64_t k = 0; k < instructions[i].length; k++) {
            uint8_t byte = (uint8_t)('a' + target.size % 23);
            if (instructions[i].kind == SOURCE)
                read_old(NULL, instructions[i].address + k, &byte, 1);
            else if (instructions[i].kind == TARGET)
                byte = target.bytes[instructions[i].address + k];
            vd_buffer_put_byte(&target, byte);
        }
    }
    return target;
}

static void assert_applies(const vd_buffer *patch, const vd_buffer *target, uint64_t memory)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version = vdiff_input_from_read_at(read_old, NULL, 6 * GIB);
    vdiff_input *const input = vdiff_input_from_buffer(patch->bytes, patch->size);
    vdiff_output output = {.kind = VD_OUTPUT_MEMORY};
    assert_ok(vdiff_apply(context, old_version, input, &output));
    trial_assert_equal(&output.memory, target);
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_APPLY_MEMORY), memory);
    vd_buffer_free(&output.memory);
    vdiff_input_free(input);
    vdiff_input_free(old_version);
    vdiff_context_free(context);
}

/* Gives the writer one segment for each of `pieces` equal shares of the instructions, with the
 * least memory that it can be given. Asserts that the patch applies, and returns it. */
static vd_buffer write_patch(const vd_format_writer *format, const vd_instruction *instructions,
                             size_t count, size_t pieces)
{
    vdiff_context *const context = vdiff_context_new();
    vd_buffer target = produce(instructions, count);
    vdiff_output output = {.kind = VD_OUTPUT_MEMORY};
    vd_writer_params params = {.context = context,
                               .options = &context->options,
                               .facts = &context->facts,
                               .effort = {.xz_preset = 5},
                               .memory = 4 * VD_MIB,
                               .patch = &output};
    void *writer;
    vd_call_begin(context);
    context->facts.new_version.size = target.size;
    assert_ok(vd_output_bind(&output, context, VDIFF_SUBJECT_PATCH));
    assert_ok(format->plan(&params));
    assert_ok(format->open(&params, &writer));
    for (size_t piece = 0, position = 0; piece < pieces; piece++) {
        vd_segment segment = {
            position,      0, target.bytes + position, NULL, instructions + piece * count / pieces,
            count / pieces};
        for (size_t i = 0; i < segment.count; i++)
            segment.size += (size_t)segment.instructions[i].length;
        assert_ok(format->write(writer, &segment));
        position += segment.size;
    }
    assert_ok(format->finish(writer));
    format->close(writer);
    assert_applies(&output.memory, &target, context->facts.apply_memory);
    vd_buffer_free(&target);
    vdiff_context_free(context);
    return output.memory;
}

/* Asserts that a plain patch's addresses are ones that open-vcdiff takes. */
static size_t count_windows(const vd_buffer *patch)
{
    vd_cursor rest = vd_cursor_over(patch->bytes + 5, patch->size - 5);
    size_t count = 0;
    for (vcd_window window; rest.left > 0; count++) {
        assert_ok(vcd_parse_window_header(NULL, &(vcd_dialect){0}, &rest, rest.left, 0, &window));
        ck_assert_uint_le(window.segment_size + window.size, INT32_MAX);
        vd_cursor_take(&rest, window.stored_size);
    }
    return count;
}

START_TEST(opcodes_are_paired_and_addresses_short)
{
    const vd_instruction instructions[] = {
        {1000, 4, SOURCE}, {0, 1, VDIFF_INSERT}, {5000, 20, SOURCE},   {0, 2, VDIFF_INSERT},
        {5100, 5, SOURCE}, {9000, 7, SOURCE},    {1100, 7, SOURCE},    {1050, 7, SOURCE},
        {5000, 4, SOURCE}, {30, 9, TARGET},      {0, 1, VDIFF_INSERT}, {66, 99, TARGET}};
    vd_buffer patch = write_patch(&vd_vcdiff_format, instructions, VD_COUNT(instructions), 1);
    vd_buffer expected = trial_hex("D6 C3 C4 00 00 01 BE 47 87 68 1E 81 26 00 04 0B 09 65 63 64 75 "
                                   /* Copy and add; copy; add and copy; five copies; run. */
                                   "F7 13 14 CB 27 17 17 74 29 00 64 "
                                   /* Self, self, near, here, self, self, same, here. */
                                   "00 9F 20 64 27 64 32 A0 1B");
    trial_assert_equal(&patch, &expected);
    vd_buffer_free(&expected);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(instructions_are_joined_across_segments)
{
    const vd_instruction instructions[] = {
        {50, 10, SOURCE}, {60, 10, SOURCE}, {0, 3, VDIFF_INSERT}, {0, 3, VDIFF_INSERT},
        {25, 30, TARGET}, {55, 30, TARGET}, {2, 8, TARGET},       {10, 8, TARGET}};
    vd_buffer patch = write_patch(&vd_vcdiff_format, instructions, VD_COUNT(instructions),
                                  VD_COUNT(instructions));
    trial_assert_listing(&patch, "source 50 20, insert 0 5, run 0 61, target 2 16, ");
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_far_copy_starts_a_window_or_becomes_an_add)
{
    const vd_instruction instructions[] = {{10, 100, SOURCE},          {GIB, 100, SOURCE},
                                           {3 * GIB, 9, SOURCE},       {5 * GIB, 100, SOURCE},
                                           {200, 30, TARGET},          {4 * GIB - 5, 9, SOURCE},
                                           {2 * GIB - 50, 100, SOURCE}};
    vd_buffer patch = write_patch(_i ? &vd_xdelta3_format : &vd_vcdiff_format, instructions,
                                  VD_COUNT(instructions), 1);
    trial_assert_listing(&patch, "source 10 100, source 1073741824 100, insert 0 9, "
                                 "source 5368709120 100, insert 0 9, target 209 21, "
                                 "source 4294967291 9, source 2147483598 100, ");
    if (_i == 0)
        ck_assert_uint_eq(count_windows(&patch), 3);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_draft_that_outgrows_its_memory_is_cut)
{
    static vd_instruction instructions[120000];
    uint64_t seed = 1;
    for (size_t i = 0; i < VD_COUNT(instructions); i++)
        instructions[i] = i % 2 ? (vd_instruction){random_below(&seed, 4 * i), 4, TARGET}
                                : (vd_instruction){random_below(&seed, 500), 4, SOURCE};
    vd_buffer patch = write_patch(_i ? &vd_xdelta3_format : &vd_vcdiff_format, instructions,
                                  VD_COUNT(instructions), 3);
    if (_i == 0)
        ck_assert_uint_gt(count_windows(&patch), 1);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_diagonal_costs_lzma_almost_no_addresses)
{
    static vd_instruction instructions[4000];
    uint64_t seed = 1;
    uint64_t position = 0;
    for (size_t i = 0; i < VD_COUNT(instructions); position += instructions[i++].length)
        instructions[i] = i % 2 ? (vd_instruction){0, 1, VDIFF_INSERT}
                                : (vd_instruction){position, 20 + random_below(&seed, 100), SOURCE};
    vd_buffer patch = write_patch(&vd_xdelta3_format, instructions, VD_COUNT(instructions), 1);
    vd_cursor header = vd_cursor_over(patch.bytes + 6, patch.size - 6);
    vcd_window window;
    assert_ok(vcd_parse_window_header(NULL, &(vcd_dialect){.compressor = VCD_LZMA}, &header,
                                      header.left, 0, &window));
    ck_assert_uint_le(window.stored_sizes[VCD_ADDRESSES], 100);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(an_empty_file_has_one_window)
{
    vd_buffer patch = write_patch(&vd_vcdiff_format, NULL, 0, 0);
    ck_assert_uint_eq(count_windows(&patch), 1);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(edited_text_round_trips)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer old_version = sample_text(seed, random_below(&seed, (size_t)1 << _i % 17));
    vd_buffer new_version = sample_edit(seed, &old_version, random_below(&seed, 200));
    for (unsigned format = VDIFF_FORMAT_VCDIFF; format <= VDIFF_FORMAT_XDELTA3; format++) {
        const trial_options options = {.format = (vdiff_format)format,
                                       .level = 1 + (unsigned)_i % 9,
                                       .parse = (vdiff_parse)(_i % 4)};
        vd_buffer patch = trial_diff(options, &old_version, &new_version);
        ck_assert_uint_le(patch.size, vd_min64(new_version.size + 32, 200 * 20));
        vd_buffer_free(&patch);
    }
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

SUITE(vcdiff_writer)
{
    tcase_add_test(tests, opcodes_are_paired_and_addresses_short);
    tcase_add_test(tests, instructions_are_joined_across_segments);
    tcase_add_loop_test(tests, a_far_copy_starts_a_window_or_becomes_an_add, 0, 2);
    tcase_add_loop_test(tests, a_draft_that_outgrows_its_memory_is_cut, 0, 2);
    tcase_add_test(tests, a_diagonal_costs_lzma_almost_no_addresses);
    tcase_add_test(tests, an_empty_file_has_one_window);
    tcase_add_loop_test(tests, edited_text_round_trips, 0, 36);
}
