/* Hash tables, distant repeats and long runs of zeros cost next to nothing. */
#include "base/sha256.h"
#include "format/native/features.h"
#include "format/trial.h"
#include "os/file.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>
#include <unistd.h>

#define DIGEST VDIFF_SHA256_SIZE
#define FEATURES_AT 6
#define NO_OPTION VDIFF_OPTION_THREADS, 0

typedef struct outcome {
    uint64_t size;
    unsigned features;
    uint64_t release;
    uint64_t temporary_space;
} outcome;

static int append(void *user, const void *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return 0;
}

/* Applies the patch to an output that can be read back and to one that cannot, and frees both
 * versions. */
static outcome try_pair(vd_buffer old_version, vd_buffer new_version, vdiff_option option,
                        uint64_t value)
{
    vdiff_context *const context = vdiff_context_new();
    vd_buffer patch = {0};
    vd_buffer piped = {0};
    void *bytes;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, 3));
    assert_ok(vdiff_set_option(context, option, value));
    assert_ok(vdiff_diff_buffers(context, old_version.bytes, old_version.size, new_version.bytes,
                                 new_version.size, &bytes, &patch.size));
    patch.bytes = bytes;
    const outcome result = {patch.size, patch.bytes[FEATURES_AT],
                            vdiff_get_fact(context, VDIFF_FACT_NEEDS_RELEASE),
                            vdiff_get_fact(context, VDIFF_FACT_TEMPORARY_SPACE)};
    const uint64_t memory = vdiff_get_fact(context, VDIFF_FACT_APPLY_MEMORY);
    assert_ok(trial_apply(&old_version, &patch, &new_version));

    vdiff_input *const old_input = vdiff_input_from_buffer(old_version.bytes, old_version.size);
    vdiff_input *const patch_input = vdiff_input_from_buffer(patch.bytes, patch.size);
    vdiff_output *const output = vdiff_output_to_callback(append, &piped);
    assert_ok(vdiff_read_header(context, patch_input));
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_NEEDS_RELEASE), result.release);
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_TEMPORARY_SPACE), result.temporary_space);
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_APPLY_MEMORY), memory);
    assert_ok(vdiff_inspect(context, patch_input, NULL, NULL));
    assert_ok(vdiff_apply(context, old_input, patch_input, output));
    trial_assert_equal(&piped, &new_version);
    vdiff_output_free(output);
    vdiff_input_free(old_input);
    vdiff_input_free(patch_input);
    vdiff_context_free(context);
    vd_buffer_free(&piped);
    vd_buffer_free(&patch);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    return result;
}

static void put_all(vd_buffer *to, vd_buffer from)
{
    vd_buffer_put(to, from.bytes, from.size);
    vd_buffer_free(&from);
}

static void put_zeros(vd_buffer *to, size_t size)
{
    ck_assert(vd_buffer_reserve(to, size + 1));
    memset(to->bytes + to->size, 0, size);
    to->size += size;
}

/* The same noise in both versions, but for one byte in every 4 KiB. */
static vd_buffer data_of(unsigned version, size_t size)
{
    vd_buffer data = sample_noise(1, size);
    for (size_t at = 100; at < size; at += 4096)
        data.bytes[at] += (uint8_t)version;
    return data;
}

static vd_buffer digests_of(const vd_buffer *data, size_t block, const char *before,
                            const char *after)
{
    vd_buffer digests = {0};
    for (size_t at = 0; at < data->size; at += block) {
        vd_sha256 state;
        uint8_t digest[DIGEST];
        vd_sha256_start(&state);
        vd_sha256_add(&state, before, strlen(before));
        vd_sha256_add(&state, data->bytes + at, vd_min_size(data->size - at, block));
        vd_sha256_add(&state, after, strlen(after));
        vd_sha256_finish(&state, digest);
        vd_buffer_put(&digests, digest, sizeof digest);
    }
    return digests;
}

static void store_big32(uint8_t *bytes, uint32_t value)
{
    vd_store32(bytes, __builtin_bswap32(value));
}

/* Three signed programs at odd offsets, as in an archive or a tree. */
static vd_buffer signed_programs(unsigned version)
{
    vd_buffer file = sample_text(2, 777);
    for (uint32_t size = 200001; size < 500000; size += 100007) {
        vd_buffer code = data_of(version, size);
        uint8_t head[20 + 40] = {0xFA, 0xDE, 0x0C, 0xC0, [11] = 1, [19] = 20};
        for (size_t at = 0; at < size; at += 64)
            code.bytes[at] ^= (uint8_t)size;
        store_big32(head + 20, 0xFADE0C02);
        store_big32(head + 20 + 16, 40);
        store_big32(head + 20 + 32, size);
        memcpy(head + 20 + 36, (uint8_t[]){DIGEST, 2, 0, 12}, 4);
        const vd_buffer digests = digests_of(&code, 4096, "", "");
        put_all(&file, code);
        vd_buffer_put(&file, head, sizeof head);
        put_all(&file, digests);
    }
    return file;
}

/* Blocks of 512 bytes, so that a small image has four levels. With no salt there is no superblock.
 */
static vd_buffer verity_image(unsigned version, size_t size, const char *salt, bool salt_last)
{
    vd_buffer image = data_of(version, size);
    vd_buffer levels[8];
    size_t count = 0;
    for (const vd_buffer *below = &image; below->size > 512; below = &levels[count++]) {
        levels[count] = digests_of(below, 512, salt_last ? "" : salt, salt_last ? salt : "");
        put_zeros(&levels[count], (0 - levels[count].size) % 512);
    }
    if (salt[0] != '\0') {
        uint8_t super[512] = {'v', 'e', 'r', 'i', 't', 'y', [8] = 1, [12] = !salt_last};
        memcpy(super + 32, "sha256", 7);
        vd_store32(super + 64, 512);
        vd_store32(super + 68, 512);
        vd_store64(super + 72, size / 512);
        super[80] = (uint8_t)strlen(salt);
        memcpy(super + 88, salt, strlen(salt) + 1);
        vd_buffer_put(&image, super, sizeof super);
    }
    while (count > 0)
        put_all(&image, levels[--count]);
    return image;
}

/* A table of no known format, at an odd offset. */
static vd_buffer plain_table(unsigned version, size_t block)
{
    vd_buffer file = data_of(version, 20 * block);
    const vd_buffer digests = digests_of(&file, block, "", "");
    put_all(&file, sample_text(3, 333));
    put_all(&file, digests);
    put_all(&file, sample_text(4, 5000));
    return file;
}

START_TEST(code_signatures_are_recomputed)
{
    const outcome with = try_pair(signed_programs(0), signed_programs(1), NO_OPTION);
    const outcome without =
        try_pair(signed_programs(0), signed_programs(1), VDIFF_OPTION_COMPAT, VDIFF_RELEASE_1_0);
    ck_assert_uint_le(with.size, 800);
    ck_assert_uint_eq(with.release, VDIFF_RELEASE_1_1);
    ck_assert_uint_eq(with.temporary_space, 0);
    ck_assert_uint_ge(without.size, 220 * DIGEST);
    ck_assert_uint_eq(without.release, VDIFF_RELEASE_1_0);
}
END_TEST

START_TEST(every_level_of_a_verity_tree_is_recomputed)
{
    static const char *const salts[][2] = {{"salt", "pepper"}, {"salt", "salt"}, {"", ""}};
    const size_t size = 3 * VD_MIB + 512;
    const outcome result = try_pair(verity_image(0, size, salts[_i][0], _i == 1),
                                    verity_image(1, size, salts[_i][1], _i == 1), NO_OPTION);
    ck_assert_uint_le(result.size, 600);
}
END_TEST

START_TEST(many_digests_wait_in_a_temporary_file)
{
    const size_t size = 17 * VD_MIB;
    const outcome result = try_pair(verity_image(0, size, "salt", false),
                                    verity_image(0, size, "pepper", false), NO_OPTION);
    ck_assert_uint_le(result.size, 600);
    ck_assert_uint_gt(result.temporary_space, size / 16);
    ck_assert_uint_lt(result.temporary_space, size / 14);
}
END_TEST

START_TEST(a_table_with_no_header_is_found)
{
    const size_t block = (size_t)4096 << _i;
    ck_assert_uint_le(try_pair(plain_table(0, block), plain_table(1, block), NO_OPTION).size, 300);
}
END_TEST

START_TEST(wrong_digests_are_carried_as_they_are)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer image = verity_image(1, VD_MIB, "salt", false);
    for (int i = 0; i < 1 << 2 * _i; i++)
        image.bytes[image.size - DIGEST - 1 - random_below(&seed, 60000)] ^= 1;
    const outcome result = try_pair(verity_image(0, VD_MIB, "salt", false), image, NO_OPTION);
    ck_assert_uint_le(result.size, _i < 3 ? 2000 : 15000);
}
END_TEST

/* Whatever the headers claim, the patch is right. */
START_TEST(false_headers_do_no_harm)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer file = _i % 2 == 0 ? verity_image(1, 65536, "salt", false) : signed_programs(1);
    uint8_t *const header = file.bytes + (_i % 2 == 0 ? 65536 + 60 : 777 + 200001);
    file.size = vd_min_size(file.size, 210000);
    for (int i = 0; i <= _i % 3; i++)
        header[4 + random_below(&seed, _i % 2 == 0 ? 18 : 56)] =
            (uint8_t)(0xFF >> random_below(&seed, 9));
    file.size -= _i % 5 == 0 ? random_below(&seed, 9000) : 0;
    try_pair(sample_text(1, 100), file, NO_OPTION);
}
END_TEST

START_TEST(a_table_that_has_not_changed_needs_no_feature)
{
    vd_buffer new_version = signed_programs(0);
    new_version.bytes[5]++;
    ck_assert_uint_eq(try_pair(signed_programs(0), new_version, NO_OPTION).release,
                      VDIFF_RELEASE_1_0);
}
END_TEST

/* Noise, as much other noise as `between`, and the first again with some edits. */
static vd_buffer repeating(size_t size, size_t between, size_t edits)
{
    vd_buffer file = sample_noise(5, size);
    const vd_buffer again = sample_edit(6, &file, edits);
    put_all(&file, sample_noise(7, between));
    put_all(&file, again);
    return file;
}

START_TEST(a_repeat_within_the_history_needs_no_feature)
{
    const outcome result = try_pair(sample_text(1, 1000), repeating(200000, 600000, 0), NO_OPTION);
    ck_assert_uint_le(result.size, 801000);
    ck_assert_uint_eq(result.release, VDIFF_RELEASE_1_0);
}
END_TEST

START_TEST(a_repeat_beyond_the_history_costs_only_its_edits)
{
    const size_t size = _i == 0 ? 300000 : 2500000;
    const outcome result = try_pair(sample_text(1, 1000), repeating(size, 1500000, 200), NO_OPTION);
    ck_assert_uint_le(result.size, size + 1500000 + 15000);
    ck_assert_uint_eq(result.release, VDIFF_RELEASE_1_1);
    ck_assert_uint_le(result.temporary_space, _i == 0 ? 0 : size + 1000);
    ck_assert_uint_ge(result.temporary_space, _i == 0 ? 0 : size / 2);
}
END_TEST

/* The literal models take a byte of the latest copy as context, which a far one cannot give. */
START_TEST(modelled_literals_can_follow_a_far_copy)
{
    vd_buffer old_version = sample_noise(9, 4 * VD_MIB + 100000);
    vd_buffer new_version = sample_text(10, 60000);
    const vd_buffer again = sample_edit(11, &new_version, 100);
    vd_buffer_put(&new_version, old_version.bytes, old_version.size);
    put_all(&new_version, again);
    ck_assert_uint_ne(try_pair(old_version, new_version, VDIFF_OPTION_LEVEL, 5).features &
                          VD_FEATURE_FAR_COPIES,
                      0);
}
END_TEST

START_TEST(far_copies_are_left_out_where_they_are_not_wanted)
{
    const outcome result = try_pair(sample_text(1, 1000), repeating(2500000, 0, 0),
                                    _i == 0 ? VDIFF_OPTION_COMPAT : VDIFF_OPTION_IN_PLACE_SPARE,
                                    _i == 0 ? VDIFF_RELEASE_1_0 : 16 * VD_MIB);
    ck_assert_uint_eq(result.release, VDIFF_RELEASE_1_0);
    ck_assert_uint_eq(result.temporary_space, 0);
}
END_TEST

static vd_buffer island_in_zeros(size_t before, size_t after)
{
    vd_buffer file = {0};
    put_zeros(&file, before);
    put_all(&file, sample_noise(8, 70000));
    put_zeros(&file, after);
    return file;
}

static vdiff_input *sparse_copy(const vd_buffer *contents, int *fd)
{
    ck_assert_int_eq(vd_file_temporary(fd), 0);
    ck_assert_int_eq(vd_file_truncate(*fd, contents->size), 0);
    for (size_t at = 0; at < contents->size; at += 4096) {
        const size_t size = vd_min_size(contents->size - at, 4096);
        if (!vd_all_zero(contents->bytes + at, size))
            ck_assert_int_eq(vd_file_write_at(*fd, at, contents->bytes + at, size), 0);
    }
    return vdiff_input_from_fd(*fd);
}

START_TEST(holes_give_the_same_patch_as_zeros)
{
    vd_buffer versions[] = {island_in_zeros(_i == 0 ? 18 * VD_MIB : 0, 1000),
                            island_in_zeros(19 * VD_MIB + 5, 17 * VD_MIB + 3)};
    vd_buffer dense = trial_diff((trial_options){0}, &versions[0], &versions[1]);
    vd_buffer sparse = {0};
    int fds[2];
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const inputs[] = {sparse_copy(&versions[0], &fds[0]),
                                   sparse_copy(&versions[1], &fds[1])};
    vdiff_output *const output = vdiff_output_to_callback(append, &sparse);
    assert_ok(vdiff_diff(context, inputs[0], inputs[1], output));
    trial_assert_equal(&sparse, &dense);
    ck_assert_uint_le(dense.size, 600);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_int_eq(lseek(fds[i], 0, SEEK_CUR), 0);
        close(fds[i]);
        vdiff_input_free(inputs[i]);
        vd_buffer_free(&versions[i]);
    }
    vdiff_output_free(output);
    vdiff_context_free(context);
    vd_buffer_free(&dense);
    vd_buffer_free(&sparse);
}
END_TEST

#define ZEROS_SIZE (300 * (uint64_t)VD_MIB)

static int count_zeros(void *user, uint64_t offset, void *bytes, size_t size)
{
    (void)offset;
    *(uint64_t *)user += size;
    memset(bytes, 0, size);
    return 0;
}

START_TEST(long_runs_of_zeros_are_read_once)
{
    uint64_t counts[2] = {0};
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version = vdiff_input_from_read_at(count_zeros, &counts[0], ZEROS_SIZE);
    vdiff_input *const new_version = vdiff_input_from_read_at(count_zeros, &counts[1], ZEROS_SIZE);
    vdiff_output *const output = vdiff_output_to_nowhere();
    assert_ok(vdiff_diff(context, old_version, new_version, output));
    ck_assert_uint_le(counts[0] + counts[1], 2 * ZEROS_SIZE + 16 * VD_MIB);
    ck_assert_uint_le(vdiff_get_fact(context, VDIFF_FACT_PATCH_SIZE), 80);
    vdiff_output_free(output);
    vdiff_input_free(old_version);
    vdiff_input_free(new_version);
    vdiff_context_free(context);
}
END_TEST

SUITE(lookahead)
{
    tcase_add_test(tests, code_signatures_are_recomputed);
    tcase_add_loop_test(tests, every_level_of_a_verity_tree_is_recomputed, 0, 3);
    tcase_add_test(tests, many_digests_wait_in_a_temporary_file);
    tcase_add_loop_test(tests, a_table_with_no_header_is_found, 0, 5);
    tcase_add_loop_test(tests, wrong_digests_are_carried_as_they_are, 0, 5);
    tcase_add_loop_test(tests, false_headers_do_no_harm, 0, 40);
    tcase_add_test(tests, a_table_that_has_not_changed_needs_no_feature);
    tcase_add_test(tests, a_repeat_within_the_history_needs_no_feature);
    tcase_add_loop_test(tests, a_repeat_beyond_the_history_costs_only_its_edits, 0, 2);
    tcase_add_test(tests, modelled_literals_can_follow_a_far_copy);
    tcase_add_loop_test(tests, far_copies_are_left_out_where_they_are_not_wanted, 0, 2);
    tcase_add_loop_test(tests, holes_give_the_same_patch_as_zeros, 0, 2);
    tcase_add_test(tests, long_runs_of_zeros_are_read_once);
}
