#include "update/file/scratch.h"

#include "base/reader.h"
#include "os/file.h"
#include "os/place.h"

vdiff_status vd_scratch_open(vd_scratch *scratch, vdiff_context *context, vdiff_subject subject,
                             const char *folder)
{
    vd_scratch_close(scratch);
    const int error = vd_file_temporary_in(folder, &scratch->fd);
    if (error != 0)
        return vd_fail_errno(context, subject,
                             folder != NULL ? "create a temporary file beside it"
                                            : "create a temporary file (TMPDIR sets where)",
                             error);
    scratch->is_open = true;
    scratch->output = vdiff_output_to_fd(scratch->fd, VDIFF_OUTPUT_SPARSE);
    return scratch->output != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_scratch_rewind(vd_scratch *scratch, vdiff_context *context, vdiff_subject subject)
{
    const int error = vd_file_seek(scratch->fd, 0);
    if (error != 0)
        return vd_fail_errno(context, subject, "read it back", error);
    vdiff_input_free(scratch->input);
    scratch->input = vdiff_input_from_fd(scratch->fd);
    return vd_input_bind_random(scratch->input, context, subject);
}

static vdiff_status copy_all(vd_reader *reader, vdiff_output *output)
{
    for (;;) {
        const uint8_t *bytes;
        size_t size;
        VD_TRY(vd_reader_peek(reader, 1, &bytes, &size));
        if (size == 0)
            return vd_output_finish(output);
        VD_TRY(vd_output_write(output, bytes, size));
        vd_reader_consume(reader, size);
    }
}

vdiff_status vd_scratch_send(const vd_scratch *scratch, vdiff_output *output)
{
    vd_reader reader;
    vdiff_status status = vd_reader_open(&reader, scratch->input);
    if (status == VDIFF_OK)
        status = copy_all(&reader, output);
    vd_reader_close(&reader);
    return status;
}

void vd_scratch_close(vd_scratch *scratch)
{
    vdiff_output_free(scratch->output);
    vdiff_input_free(scratch->input);
    if (scratch->is_open)
        (void)vd_file_close(scratch->fd);
    *scratch = (vd_scratch){0};
}
