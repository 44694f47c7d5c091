#include "base/output.h"
#include "os/file.h"
#include "support/suite.h"

#include <fcntl.h>
#include <unistd.h>

#define SIZE 20000

enum {
    EMPTY_FILE,
    FILE_WITH_CONTENTS,
    APPENDED_FILE,
    DESTINATIONS
};

START_TEST(a_sparse_output_reads_back_the_same_anywhere)
{
    const uint8_t written[SIZE] = {[9000] = 1};
    uint8_t found[SIZE];
    int fd;
    memset(found, 0xFF, SIZE);
    ck_assert_int_eq(vd_file_temporary(&fd), 0);
    if (_i == FILE_WITH_CONTENTS)
        ck_assert_int_eq(pwrite(fd, found, SIZE, 0), SIZE);
    if (_i == APPENDED_FILE)
        ck_assert_int_eq(fcntl(fd, F_SETFL, O_APPEND), 0);
    vdiff_context *const context = vdiff_context_new();
    vdiff_output *const output = vdiff_output_to_fd(fd, VDIFF_OUTPUT_SPARSE);
    assert_ok(vd_output_bind(output, context, VDIFF_SUBJECT_NEW));
    assert_ok(vd_output_write(output, written, SIZE));
    assert_ok(vd_output_finish(output));
    ck_assert_int_eq(vd_file_read_at(fd, 0, found, SIZE), 0);
    ck_assert_mem_eq(found, written, SIZE);
    vdiff_output_free(output);
    vdiff_context_free(context);
    close(fd);
}
END_TEST

SUITE(output)
{
    tcase_add_loop_test(tests, a_sparse_output_reads_back_the_same_anywhere, 0, DESTINATIONS);
}
