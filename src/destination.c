#include "destination.h"

#include "attributes.h"
#include "size.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The open descriptor that a path stands for, or -1. Such a path is a symlink, and taking it for a
 * file would replace the link. */
static int descriptor_named(const char *path)
{
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (is_standard_stream(path) || strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    if (strcmp(path, "/dev/stdin") == 0)
        return STDIN_FILENO;
    if (strcmp(path, "/dev/stderr") == 0)
        return STDERR_FILENO;
    for (size_t i = 0; i < sizeof folders / sizeof folders[0]; i++) {
        const size_t length = strlen(folders[i]);
        uint64_t fd;
        if (strncmp(path, folders[i], length) == 0 && parse_count(path + length, &fd) &&
            fd <= INT_MAX)
            return (int)fd;
    }
    return -1;
}

static exit_code refuse_inputs(const destination *target, const struct stat *info)
{
    const destination_request *const request = &target->request;
    for (const source *file = request->inputs; file < request->inputs + request->input_count;
         file++) {
        const bool is_old = file == request->old_version;
        if (source_is_stored_in(file, info) && !(request->replace && is_old))
            return source_refuse_as_output(file, target->name, is_old);
        if (S_ISREG(info->st_mode) && target->file.fd < 0 &&
            path_is_inside(request->path, &file->info))
            return FAIL(CODE_USAGE, target->name,
                        "the output is a file of the input %s; choose another name", file->name);
    }
    return CODE_DONE;
}

static exit_code refuse_existing(const destination *target)
{
    return FAIL(CODE_SYSTEM, target->name, "it already exists; use -f to overwrite it");
}

static bool takes_permissions(const destination *target)
{
    return target->request.old_version != NULL &&
           S_ISREG(target->request.old_version->info.st_mode);
}

static exit_code open_staged(destination *target)
{
    const destination_request *const request = &target->request;
    target->real_path = request->replace ? realpath(request->path, NULL) : strdup(request->path);
    if (target->real_path == NULL)
        return FAIL_ERRNO(target->name, "open it", errno);
    target->folder = folder_of(target->real_path);
    if (target->folder == NULL)
        return FAIL_MEMORY();
    const int error =
        temporary_open(&target->file, target->folder, takes_permissions(target) ? 0600 : 0666);
    if (error == ENOENT)
        return FAIL(CODE_SYSTEM, target->name, "its folder %s does not exist; create it first",
                    target->folder);
    if (error != 0)
        return FAIL_ERRNO(target->name, "create a file in its folder", error);
    return request->replace ? copy_owner(request->old_version, target->file.fd) : CODE_DONE;
}

/* Takes over `fd`, the result of the call that opened the output. */
static exit_code adopt(destination *target, int fd)
{
    struct stat info;
    struct stat standard;
    target->file.fd = fd;
    if (fd < 0 || fstat(fd, &info) != 0)
        return FAIL_ERRNO(target->name, "open it", errno);
    TRY(refuse_inputs(target, &info));
    if (target->request.old_version == NULL && isatty(fd))
        return FAIL(CODE_USAGE, target->name,
                    "a patch is not written to a terminal; redirect it or name a file");
    target->is_standard_output |= !S_ISCHR(info.st_mode) && fstat(STDOUT_FILENO, &standard) == 0 &&
                                  standard.st_dev == info.st_dev && standard.st_ino == info.st_ino;
    if (S_ISBLK(info.st_mode)) {
        const off_t start = lseek(fd, 0, SEEK_CUR);
        const off_t end = lseek(fd, 0, SEEK_END);
        if (end < 0 || lseek(fd, start, SEEK_SET) < 0)
            return FAIL_ERRNO(target->name, "find its size", errno);
        target->capacity = (uint64_t)(end - start);
    }
    return CODE_DONE;
}

static exit_code refuse_device(const destination *target)
{
    return FAIL(CODE_SYSTEM, target->name, "it is a device; use -f to overwrite what it holds");
}

static exit_code open_special(destination *target, const struct stat *info)
{
    const destination_request *const request = &target->request;
    if (S_ISDIR(info->st_mode))
        return FAIL(CODE_SYSTEM, target->name, "it is a directory; name the file to write");
    /* On a block device O_EXCL fails if it is mounted. */
    if (S_ISBLK(info->st_mode))
        return request->force ? adopt(target, open(request->path, O_RDWR | O_EXCL))
                              : refuse_device(target);
    TRY(adopt(target, open(request->path, O_WRONLY | O_NOCTTY)));
    /* Raw flash has a size, and something to lose; /dev/null has neither. */
    const bool holds_data = !request->force && lseek(target->file.fd, 0, SEEK_END) > 0;
    return holds_data ? refuse_device(target) : CODE_DONE;
}

static exit_code open_path(destination *target)
{
    const destination_request *const request = &target->request;
    struct stat info;
    const bool resolves = stat(request->path, &info) == 0;
    if (resolves)
        TRY(refuse_inputs(target, &info));
    if (resolves && !S_ISREG(info.st_mode))
        return open_special(target, &info);
    if (resolves || lstat(request->path, &info) == 0)
        return request->force || request->replace ? open_staged(target) : refuse_existing(target);
    if (errno != ENOENT || request->path[0] == '\0')
        return FAIL_ERRNO(target->name, "create it", errno);
    if (request->path[strlen(request->path) - 1] == '/')
        return FAIL(CODE_SYSTEM, target->name, "it ends in a slash; name the file to write");
    return open_staged(target);
}

exit_code destination_open(destination *target, destination_request request)
{
    const int fd = request.replace ? -1 : descriptor_named(request.path);
    *target = (destination){
        .request = request,
        .name = is_standard_stream(request.path) ? "standard output" : request.path,
        .file.fd = -1,
        .is_standard_output = fd == STDOUT_FILENO,
        .capacity = VDIFF_UNKNOWN,
    };
    TRY(fd >= 0 ? adopt(target, dup(fd)) : open_path(target));
    target->output =
        vdiff_output_to_fd(target->file.fd, request.old_version != NULL ? VDIFF_OUTPUT_SPARSE : 0);
    return target->output != NULL ? CODE_DONE : FAIL_MEMORY();
}

static exit_code finish_direct(destination *target)
{
    const int fd = target->file.fd;
    if (target->capacity != VDIFF_UNKNOWN && fsync(fd) != 0)
        return FAIL_ERRNO(target->name, "write", errno);
    target->file.fd = -1;
    return close(fd) == 0 ? CODE_DONE : FAIL_ERRNO(target->name, "write", errno);
}

exit_code destination_publish(destination *target)
{
    const destination_request *const request = &target->request;
    if (target->real_path == NULL)
        return finish_direct(target);
    if (request->replace)
        copy_extended_attributes(request->old_version, target->file.fd);
    if (takes_permissions(target))
        TRY(copy_permissions(request->old_version, target->file.fd, target->name));
    int error = temporary_publish(&target->file, target->folder, target->real_path,
                                  request->force || request->replace);
    if (error != 0)
        return error == EEXIST ? refuse_existing(target) : FAIL_ERRNO(target->name, "write", error);
    error = sync_folder(target->folder);
    if (error != 0)
        return FAIL(
            CODE_SYSTEM, target->name,
            "it is complete, but may not last through a power cut: cannot sync its folder: %s",
            strerror(error));
    return CODE_DONE;
}

void destination_close(destination *target)
{
    if (target->name == NULL)
        return;
    vdiff_output_free(target->output);
    temporary_discard(&target->file);
    free(target->real_path);
    free(target->folder);
}
