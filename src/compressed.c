#include "compressed.h"

#include <string.h>

/* The name of the input's compression, or NULL. */
static const char *compression_of(vdiff_context *context, const source *file)
{
    static const struct {
        const char *name;
        const char *magic;
    } kinds[] = {
        {"gzip", "\x1F\x8B\x08"}, {"xz", "\xFD\x37zXZ"}, {"zstd", "\x28\xB5\x2F\xFD"},
        {"zip", "PK\x03\x04"},    {"bzip2", "BZh"},
    };
    char head[8];
    if (vdiff_input_read(context, file->input, 0, head, sizeof head) != VDIFF_OK)
        return NULL;
    for (size_t i = 0; i < sizeof kinds / sizeof kinds[0]; i++)
        if (memcmp(head, kinds[i].magic, strlen(kinds[i].magic)) == 0)
            return kinds[i].name;
    return NULL;
}

void hint_if_compressed(vdiff_context *context, const source *old_version,
                        const source *new_version, const facts *known)
{
    if (known->is_directory || known->patch_size <= known->new_version.size / 2)
        return;
    const char *const kind = compression_of(context, new_version);
    if (kind != NULL && compression_of(context, old_version) != NULL)
        notice(new_version->name,
               "both inputs are compressed (%s); diffing the unpacked contents would do far better",
               kind);
}
