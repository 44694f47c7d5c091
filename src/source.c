#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool is_same_file(const struct stat *first, const struct stat *second)
{
    return first->st_dev == second->st_dev && first->st_ino == second->st_ino;
}

bool is_standard_stream(const char *path)
{
    return strcmp(path, "-") == 0;
}

static exit_code open_source(source *file, const char *path)
{
    const bool standard = is_standard_stream(path);
    file->path = path;
    file->name = standard ? "standard input" : path;
    file->fd = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_NOCTTY);
    if (file->fd < 0 || fstat(file->fd, &file->info) != 0)
        return FAIL_ERRNO(file->name, "open it", errno);
    if (standard && source_is_directory(file))
        return FAIL(CODE_USAGE, file->name, "it is a directory; give its name instead");
    file->input = vdiff_input_from_fd(file->fd);
    vdiff_input_set_name(file->input, file->name);
    return file->input != NULL ? CODE_DONE : FAIL_MEMORY();
}

static bool share_a_stream(const source *first, const source *second)
{
    return (is_standard_stream(first->path) && is_standard_stream(second->path)) ||
           (S_ISFIFO(first->info.st_mode) && is_same_file(&first->info, &second->info));
}

exit_code sources_open(char *const *paths, size_t count, source **opened)
{
    source *const sources = calloc(count, sizeof *sources);
    *opened = sources;
    if (sources == NULL)
        return FAIL_MEMORY();
    for (size_t i = 0; i < count; i++) {
        TRY(open_source(&sources[i], paths[i]));
        for (size_t earlier = 0; earlier < i; earlier++)
            if (share_a_stream(&sources[earlier], &sources[i]))
                return FAIL(CODE_USAGE, sources[i].name,
                            "it can be read only once; give the other input as a file");
    }
    return CODE_DONE;
}

void sources_close(source *sources, size_t count)
{
    for (size_t i = 0; sources != NULL && i < count && sources[i].path != NULL; i++) {
        vdiff_input_free(sources[i].input);
        if (sources[i].fd >= 0)
            close(sources[i].fd);
    }
    free(sources);
}

bool source_is_directory(const source *file)
{
    return S_ISDIR(file->info.st_mode);
}

bool source_is_stream(const source *file)
{
    return !S_ISREG(file->info.st_mode) && !S_ISBLK(file->info.st_mode) &&
           !source_is_directory(file);
}
