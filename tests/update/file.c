/* The library's calls on files under a name. tests/cli tries the same through the commands. */
#include "dir/sandbox.h"

#include <stdio.h>
#include <stdlib.h>

#define LINKS 3

typedef struct chain {
    char versions[LINKS + 1][64];
    void *bytes[LINKS];
    vdiff_input *patches[LINKS];
} chain;

static void make_chain(chain *self, vdiff_format format)
{
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_FORMAT, format));
    for (int i = 0; i <= LINKS; i++)
        (void)snprintf(self->versions[i], sizeof self->versions[i], "this is version %d", i);
    for (size_t i = 0; i < LINKS; i++) {
        const size_t length = strlen(self->versions[i]);
        size_t size;
        assert_ok(vdiff_diff_buffers(sandbox_context, self->versions[i], length,
                                     self->versions[i + 1], length, &self->bytes[i], &size));
        self->patches[i] = vdiff_input_from_buffer(self->bytes[i], size);
    }
}

static void free_chain(chain *self)
{
    for (size_t i = 0; i < LINKS; i++) {
        vdiff_input_free(self->patches[i]);
        free(self->bytes[i]);
    }
}

static vdiff_input *input_of(const char *text)
{
    return vdiff_input_from_buffer(text, strlen(text));
}

static uint64_t fact(vdiff_fact which)
{
    return vdiff_get_fact(sandbox_context, which);
}

START_TEST(a_file_is_brought_up_from_any_version)
{
    chain self;
    make_chain(&self, VDIFF_FORMAT_NATIVE);
    put_text("file", self.versions[_i]);
    ck_assert_int_eq(vdiff_replace_file(sandbox_context, "file", self.patches, LINKS),
                     _i < LINKS ? VDIFF_OK : VDIFF_ERROR_ALREADY_NEW);
    ck_assert_uint_eq(fact(VDIFF_FACT_CHAIN_SKIPPED), (uint64_t)_i);
    ck_assert(has_text("file", self.versions[LINKS]));
    ck_assert_str_eq(names_in("."), "file ");
    free_chain(&self);
}
END_TEST

START_TEST(a_misplaced_patch_is_blamed)
{
    chain self;
    make_chain(&self, VDIFF_FORMAT_NATIVE);
    vdiff_input *const old_version = input_of(self.versions[0]);
    vdiff_input *const shuffled[] = {self.patches[0], self.patches[2], self.patches[1]};
    vdiff_input_set_name(self.patches[0], "first");
    ck_assert_int_eq(vdiff_apply_file(sandbox_context, old_version, shuffled, LINKS, "out", 0),
                     VDIFF_ERROR_WRONG_OLD);
    ck_assert_uint_eq(fact(VDIFF_FACT_CHAIN_INDEX), 2);
    assert_said("between first and patch 2 of the chain");
    ck_assert_str_eq(names_in("."), "");
    vdiff_input_free(old_version);
    free_chain(&self);
}
END_TEST

START_TEST(an_output_is_overwritten_only_on_request)
{
    chain self;
    make_chain(&self, VDIFF_FORMAT_BSDIFF);
    vdiff_input *const old_version = input_of(self.versions[0]);
    put_text("out", "precious");
    ck_assert_int_eq(vdiff_apply_file(sandbox_context, old_version, self.patches, LINKS, "out", 0),
                     VDIFF_ERROR_SYSTEM);
    ck_assert_int_eq(vdiff_error_remedy(sandbox_context), VDIFF_REMEDY_OVERWRITE);
    assert_ok(vdiff_check_file(sandbox_context, old_version, self.patches, LINKS));
    ck_assert(has_text("out", "precious"));
    assert_ok(vdiff_apply_file(sandbox_context, old_version, self.patches, LINKS, "out",
                               VDIFF_FILE_OVERWRITE));
    ck_assert(has_text("out", self.versions[LINKS]));
    vdiff_input_free(old_version);
    free_chain(&self);
}
END_TEST

START_TEST(old_is_checked_by_the_header_alone)
{
    static const vdiff_status verdicts[] = {VDIFF_OK, VDIFF_ERROR_ALREADY_NEW,
                                            VDIFF_ERROR_WRONG_OLD};
    chain self;
    make_chain(&self, _i == 0 ? VDIFF_FORMAT_NATIVE : VDIFF_FORMAT_TINY);
    /* Damage in the last byte goes unseen, since nothing reads that far. */
    ((uint8_t *)self.bytes[LINKS - 1])[fact(VDIFF_FACT_PATCH_SIZE) - 1] ^= 1;
    ck_assert_int_eq(vdiff_inspect(sandbox_context, self.patches[LINKS - 1], NULL, NULL),
                     VDIFF_ERROR_DAMAGED);
    assert_ok(vdiff_read_header(sandbox_context, self.patches[LINKS - 1]));
    ck_assert_uint_eq(fact(VDIFF_FACT_NEW_SIZE), strlen(self.versions[LINKS]));
    ck_assert_uint_eq(fact(VDIFF_FACT_NEEDS_RELEASE), VDIFF_RELEASE_1_0);
    for (size_t i = 0; i < VD_COUNT(verdicts); i++) {
        vdiff_input *const file = input_of(self.versions[i]);
        ck_assert_int_eq(vdiff_check_old(sandbox_context, file, self.patches[0]), verdicts[i]);
        vdiff_input_free(file);
    }
    free_chain(&self);
}
END_TEST

START_TEST(a_destination_appears_only_when_published)
{
    chain self;
    vdiff_destination *destination;
    vdiff_input *written;
    char text[64] = "";
    make_chain(&self, VDIFF_FORMAT_NATIVE);
    vdiff_input *const old_version = input_of(self.versions[0]);
    put_text("out", "precious");
    assert_ok(vdiff_destination_open(sandbox_context, "out", VDIFF_FILE_OVERWRITE, old_version,
                                     NULL, &destination));
    assert_ok(vdiff_apply(sandbox_context, old_version, self.patches[0],
                          vdiff_destination_get_output(destination)));
    assert_ok(vdiff_destination_read_back(sandbox_context, destination, &written));
    assert_ok(vdiff_input_read(sandbox_context, written, 0, text, strlen(self.versions[1])));
    ck_assert_str_eq(text, self.versions[1]);
    ck_assert(has_text("out", "precious"));
    if (_i == 1)
        assert_ok(vdiff_destination_publish(sandbox_context, destination));
    vdiff_destination_free(destination);
    ck_assert(has_text("out", _i == 1 ? self.versions[1] : "precious"));
    ck_assert_str_eq(names_in("."), "out ");
    vdiff_input_free(old_version);
    free_chain(&self);
}
END_TEST

SUITE(file_update)
{
    sandbox_add_fixture(tests);
    tcase_add_loop_test(tests, a_file_is_brought_up_from_any_version, 0, LINKS + 1);
    tcase_add_test(tests, a_misplaced_patch_is_blamed);
    tcase_add_test(tests, an_output_is_overwritten_only_on_request);
    tcase_add_loop_test(tests, old_is_checked_by_the_header_alone, 0, 2);
    tcase_add_loop_test(tests, a_destination_appears_only_when_published, 0, 2);
}
