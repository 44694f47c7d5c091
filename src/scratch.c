#include "scratch.h"

#include "temporary.h"

#include <errno.h>
#include <unistd.h>

exit_code scratch_open(scratch *file, const char *folder)
{
    *file = (scratch){.folder = folder != NULL ? folder : default_temporary_folder()};
    const int error = temporary_open_nameless(file->folder, &file->fd);
    if (error != 0)
        return FAIL_ERRNO(file->folder,
                          folder != NULL ? "create a temporary file"
                                         : "create a temporary file (TMPDIR sets where)",
                          error);
    file->output = vdiff_output_to_fd(file->fd, VDIFF_OUTPUT_SPARSE);
    file->input = vdiff_input_from_fd(file->fd);
    return file->output != NULL && file->input != NULL ? CODE_DONE : FAIL_MEMORY();
}

exit_code scratch_rewind(const scratch *file)
{
    return lseek(file->fd, 0, SEEK_SET) == 0 ? CODE_DONE : FAIL_ERRNO(file->folder, "read", errno);
}

exit_code scratch_send(const scratch *file, int fd, const char *name)
{
    static char piece[65536];
    ssize_t size;
    TRY(scratch_rewind(file));
    while ((size = read(file->fd, piece, sizeof piece)) > 0) {
        for (ssize_t done = 0, put; done < size; done += put) {
            put = write(fd, piece + done, (size_t)(size - done));
            if (put <= 0)
                return FAIL_ERRNO(name, "write", put < 0 ? errno : ENOSPC);
        }
    }
    return size == 0 ? CODE_DONE : FAIL_ERRNO(file->folder, "read", errno);
}

void scratch_close(scratch *file)
{
    vdiff_output_free(file->output);
    vdiff_input_free(file->input);
    if (file->folder != NULL && file->fd >= 0)
        close(file->fd);
    *file = (scratch){0};
}
