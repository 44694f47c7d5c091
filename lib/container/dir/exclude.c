/* As in GNU tar, a pattern may match from the start of any component, and wildcards match slashes
 * and leading dots. So "b/?" excludes a/b/c, and "a*c" does too.
 *
 * tar also matches the name that it was given for the top, which two trees do not share. Here only
 * a leading "./" or star stands for it: "./b" is b at the top alone, and ".*" is the hidden names,
 * where `tar -C TREE .` would take it for everything. */
#include "container/dir/exclude.h"

#include <fnmatch.h>
#include <string.h>

static bool matches(const char *pattern, const char *path)
{
    if (strncmp(pattern, "./", 2) == 0)
        return fnmatch(pattern + 2, path, 0) == 0;
    const size_t stars = strspn(pattern, "*");
    if (stars > 0 && pattern[stars] == '/' && fnmatch(pattern + stars + 1, path, 0) == 0)
        return true;
    while (fnmatch(pattern, path, 0) != 0) {
        path = strchr(path, '/');
        if (path == NULL)
            return false;
        path++;
    }
    return true;
}

bool vd_is_excluded(const vd_options *options, const char *path)
{
    for (size_t i = 0; i < options->exclude_count; i++)
        if (matches(options->excludes[i], path))
            return true;
    return false;
}
