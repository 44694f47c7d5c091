#include "output.h"

#include "source.h"

#include <fcntl.h>
#include <unistd.h>

static bool is_descriptor(int fd, const struct stat *info)
{
    struct stat standard;
    return fstat(fd, &standard) == 0 && is_same_file(&standard, info);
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
    if (lstat(operand, &named) != 0 || stat(operand, &info) != 0 || S_ISDIR(info.st_mode))
        return result;
    /* /dev/stdout is a symlink, to a regular file if that is where the output is redirected. */
    result.is_direct = !S_ISREG(info.st_mode);
    for (int fd = STDIN_FILENO; S_ISLNK(named.st_mode) && fd <= STDERR_FILENO; fd++)
        result.is_direct |= is_descriptor(fd, &info);
    result.is_standard_output = result.is_direct && is_descriptor(STDOUT_FILENO, &info) &&
                                (!S_ISCHR(info.st_mode) || S_ISLNK(named.st_mode));
    result.is_terminal = S_ISCHR(info.st_mode) && is_terminal(operand);
    return result;
}
