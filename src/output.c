#include "output.h"

#include "source.h"

#include <fcntl.h>
#include <unistd.h>

static bool is_standard_output(const struct stat *info)
{
    struct stat standard;
    return fstat(STDOUT_FILENO, &standard) == 0 && is_same_file(&standard, info);
}

static bool is_terminal(const char *path)
{
    const int fd = open(path, O_WRONLY | O_NOCTTY | O_NONBLOCK);
    const bool answer = fd >= 0 && isatty(fd);
    if (fd >= 0)
        close(fd);
    return answer;
}

output output_describe(const char *operand)
{
    output result = {.path = operand, .name = operand};
    struct stat named;
    struct stat info;
    if (is_standard_stream(operand))
        return (output){"/dev/stdout", "standard output", true, true, isatty(STDOUT_FILENO)};
    result.is_direct = vdiff_is_written_directly(operand) != 0;
    if (!result.is_direct || lstat(operand, &named) != 0 || stat(operand, &info) != 0)
        return result;
    /* A device's own name, such as /dev/null, does not stand for standard output; /dev/stdout, a
     * symlink, does. */
    result.is_standard_output =
        is_standard_output(&info) && (!S_ISCHR(info.st_mode) || S_ISLNK(named.st_mode));
    result.is_terminal = S_ISCHR(info.st_mode) && is_terminal(operand);
    return result;
}
