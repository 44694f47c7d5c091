/* Reading and writing wait on a non-blocking pipe, and can be cancelled meanwhile. */
#include "base/input.h"
#include "base/output.h"
#include "support/samples.h"
#include "support/suite.h"

#include <fcntl.h>
#include <unistd.h>

typedef struct pipe_ends {
    int fds[2];
    vdiff_context *context;
    vdiff_input *input;
    vdiff_output *output;
    vd_buffer sent; /* more than a pipe holds */
    vdiff_status written;
} pipe_ends;

static pipe_ends open_pipe(void)
{
    pipe_ends self = {.context = vdiff_context_new(), .sent = sample_noise(1, 2 * VD_MIB)};
    ck_assert_int_eq(pipe(self.fds), 0);
    for (size_t i = 0; i < 2; i++)
        ck_assert_int_eq(fcntl(self.fds[i], F_SETFL, O_NONBLOCK), 0);
    self.input = vdiff_input_from_fd(self.fds[0]);
    self.output = vdiff_output_to_fd(self.fds[1], 0);
    assert_ok(vd_input_bind(self.input, self.context, VDIFF_SUBJECT_PATCH));
    assert_ok(vd_output_bind(self.output, self.context, VDIFF_SUBJECT_NEW));
    return self;
}

static void close_pipe(pipe_ends *self)
{
    close(self->fds[0]);
    close(self->fds[1]);
    vdiff_input_free(self->input);
    vdiff_output_free(self->output);
    vdiff_context_free(self->context);
    vd_buffer_free(&self->sent);
}

static void *send_all(void *user)
{
    pipe_ends *const self = user;
    self->written = vd_output_write(self->output, self->sent.bytes, self->sent.size);
    return NULL;
}

START_TEST(all_bytes_arrive_and_feed_the_digest)
{
    pipe_ends self = open_pipe();
    vd_sha256 states[2];
    uint8_t digests[2][VDIFF_SHA256_SIZE];
    vd_thread sender;
    vd_sha256_start(&states[0]);
    vd_sha256_start(&states[1]);
    self.output->sha256 = &states[0];
    ck_assert(vd_thread_start(&sender, send_all, &self));
    for (size_t done = 0, size; done < self.sent.size; done += size) {
        uint8_t piece[30000];
        assert_ok(vd_input_read_next(self.input, piece, sizeof piece, &size));
        ck_assert(size > 0 && memcmp(piece, self.sent.bytes + done, size) == 0);
        vd_sha256_add(&states[1], piece, size);
    }
    vd_thread_join(sender);
    assert_ok(self.written);
    vd_sha256_finish(&states[0], digests[0]);
    vd_sha256_finish(&states[1], digests[1]);
    ck_assert_mem_eq(digests[0], digests[1], VDIFF_SHA256_SIZE);
    close_pipe(&self);
}
END_TEST

static int cancel(void *user, uint64_t done, uint64_t total)
{
    (void)user;
    (void)done;
    (void)total;
    return 1;
}

START_TEST(waiting_can_be_cancelled)
{
    pipe_ends self = open_pipe();
    uint8_t byte;
    size_t size;
    vdiff_set_progress(self.context, cancel, NULL);
    ck_assert_int_eq(_i == 0 ? vd_input_read_next(self.input, &byte, 1, &size)
                             : vd_output_write(self.output, self.sent.bytes, self.sent.size),
                     VDIFF_ERROR_CANCELLED);
    close_pipe(&self);
}
END_TEST

SUITE(pipes)
{
    tcase_add_test(tests, all_bytes_arrive_and_feed_the_digest);
    tcase_add_loop_test(tests, waiting_can_be_cancelled, 0, 2);
}
