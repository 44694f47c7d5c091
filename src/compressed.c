#include "compressed.h"

#include <string.h>

#define HEAD_SIZE 96
/* A patch is poor if it is over this part of NEW. Where pieces are compressed one by one, as in zip
 * and squashfs, most come through unchanged, so even a poor patch is small. */
#define POOR_SHARE 2
#define POOR_SHARE_IN_PIECES 16
#define MAGIC(offset, text)                                                                        \
    {                                                                                              \
        offset, sizeof(text) - 1, text                                                             \
    }

typedef struct magic {
    size_t offset;
    size_t size;
    const char *bytes;
} magic;

typedef struct compression {
    const char *name;
    magic magics[2];
    unsigned unpack; /* the VDIFF_UNPACK_ bit that sees through it, or 0 */
    bool whole;      /* --contents takes it off */
} compression;

/* The first that fits counts. A squashfs numbers its compressor, and a .deb names it. */
static const compression compressions[] = {
    {"gzip", {MAGIC(0, "\x1F\x8B\x08")}, VDIFF_UNPACK_DEFLATE, true},
    {"zip", {MAGIC(0, "PK\x03\x04")}, VDIFF_UNPACK_DEFLATE, false},
    {"xz", {MAGIC(0, "\xFD\x37zXZ")}, VDIFF_UNPACK_XZ, true},
    {"zstd", {MAGIC(0, "\x28\xB5\x2F\xFD")}, 0, true},
    {"bzip2", {MAGIC(0, "BZh")}, 0, true},
    {"LZ4", {MAGIC(0, "\x04\x22\x4D\x18")}, 0, false},
    {"LZ4", {MAGIC(0, "\x02\x21\x4C\x18")}, 0, false},
    {"squashfs", {MAGIC(0, "hsqs"), MAGIC(20, "\1\0")}, VDIFF_UNPACK_DEFLATE, false},
    {"squashfs", {MAGIC(0, "hsqs"), MAGIC(20, "\4\0")}, VDIFF_UNPACK_XZ, false},
    {"squashfs", {MAGIC(0, "hsqs")}, 0, false},
    {"deb", {MAGIC(0, "!<arch>\n"), MAGIC(72, "control.tar.gz")}, VDIFF_UNPACK_DEFLATE, false},
    {"deb", {MAGIC(0, "!<arch>\n"), MAGIC(72, "control.tar.xz")}, VDIFF_UNPACK_XZ, false},
    {"deb", {MAGIC(0, "!<arch>\n"), MAGIC(72, "control.tar.zst")}, 0, false},
};

static bool has_magic(const char *head, const magic *wanted)
{
    return wanted->size == 0 || memcmp(head + wanted->offset, wanted->bytes, wanted->size) == 0;
}

static const compression *compression_of(vdiff_context *context, const source *file)
{
    char head[HEAD_SIZE];
    if (vdiff_input_read(context, file->input, 0, head, sizeof head) != VDIFF_OK)
        return NULL;
    for (size_t i = 0; i < sizeof compressions / sizeof compressions[0]; i++)
        if (has_magic(head, &compressions[i].magics[0]) &&
            has_magic(head, &compressions[i].magics[1]))
            return &compressions[i];
    return NULL;
}

static const char *way_out(const compression *kind, bool can_unpack)
{
    if (!can_unpack || (kind->unpack == 0 && !kind->whole))
        return "diffing the unpacked contents would do far better";
    if (kind->unpack == VDIFF_UNPACK_DEFLATE)
        return "--unpack=deflate would do far better";
    if (kind->unpack == 0)
        return "--contents would do far better, and give the new version uncompressed";
    return kind->whole ? "--unpack=deflate,xz would do far better, as would --contents"
                       : "--unpack=deflate,xz would do far better";
}

void hint_if_compressed(vdiff_context *context, const options *chosen, const source *old_version,
                        const source *new_version, const facts *known)
{
    if (known->is_directory || known->patch_size <= known->new_version.size / POOR_SHARE_IN_PIECES)
        return;
    const compression *const kind = compression_of(context, new_version);
    if (kind == NULL || compression_of(context, old_version) == NULL)
        return;
    const bool can_unpack =
        known->format == VDIFF_FORMAT_NATIVE && !chosen->is_for_1_0 && !chosen->has_spare;
    const bool unpacks_in_pieces = can_unpack && kind->unpack != 0 && !kind->whole;
    if (!unpacks_in_pieces && known->patch_size <= known->new_version.size / POOR_SHARE)
        return;
    uint64_t unpacked = chosen->unpack;
    if (unpacked == VDIFF_UNPACK_AUTO)
        unpacked = can_unpack ? VDIFF_UNPACK_DEFLATE : 0;
    /* If vdiff has seen inside, the contents themselves differ. */
    if ((kind->unpack & unpacked) == 0 && !(kind->whole && chosen->contents))
        notice(new_version->name, "both inputs are compressed (%s); %s", kind->name,
               way_out(kind, can_unpack));
}
