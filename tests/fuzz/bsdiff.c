/* BSDIFF40 and BSDIFF43 patches. No mutation gets past bzip2's CRCs, so an input that does not
 * start like a patch is taken for a patch's uncompressed contents, and compressed here.
 * Covers: lib/format/bsdiff/read.c lib/format/bsdiff/body.c */
#include "fuzz/patches.h"

#include <bzlib.h>
#include <zlib.h>

/* Then come the streams: three for BSDIFF40, or one for BSDIFF43. */
typedef struct contents_head {
    uint8_t dialect; /* 1 for BSDIFF43, plus 2 for zlib */
    uint8_t new_size[8];
    uint8_t stream_sizes[2];
} contents_head;

static uint64_t put_compressed(vd_buffer *patch, vd_cursor *contents, size_t size, uint8_t dialect)
{
    size = vd_min_size(size, contents->left);
    if ((dialect & 2) != 0) {
        uLongf deflated = compressBound((uLong)size);
        fuzz_require(vd_buffer_reserve(patch, deflated));
        fuzz_require(compress2(patch->bytes + patch->size, &deflated,
                               vd_cursor_take(contents, size), (uLong)size, 1) == Z_OK);
        patch->size += deflated;
        return deflated;
    }
    unsigned stored_size = (unsigned)(2 * size + 600);
    fuzz_require(vd_buffer_reserve(patch, stored_size + size));
    char *const stored = (char *)patch->bytes + patch->size;
    char *const plain = memcpy(stored + stored_size, vd_cursor_take(contents, size), size);
    fuzz_require(BZ2_bzBuffToBuffCompress(stored, &stored_size, plain, (unsigned)size, 1, 0, 0) ==
                 BZ_OK);
    patch->size += stored_size;
    return stored_size;
}

static vd_buffer patch_from(const contents_head *head, vd_cursor streams)
{
    vd_buffer patch = {0};
    const bool one_stream = head->dialect % 2 == 1;
    vd_buffer_put(&patch, one_stream ? "ENDSLEY/BSDIFF43" : "BSDIFF40control.mends...",
                  one_stream ? 16 : 24);
    vd_buffer_put(&patch, head->new_size, sizeof head->new_size);
    for (size_t i = 0; !one_stream && i < 2; i++) {
        const uint64_t stored_size =
            put_compressed(&patch, &streams, head->stream_sizes[i], head->dialect);
        vd_store64(patch.bytes + 8 + 8 * i, stored_size);
    }
    put_compressed(&patch, &streams, streams.left, head->dialect);
    return patch;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    contents_head head;
    if (size < sizeof head || data[0] == 'B' || data[0] == 'E') {
        fuzz_patch(data, size);
        return 0;
    }
    memcpy(&head, data, sizeof head);
    vd_buffer patch = patch_from(&head, vd_cursor_over(data + sizeof head, size - sizeof head));
    fuzz_patch(patch.bytes, patch.size);
    vd_buffer_free(&patch);
    return 0;
}

void fuzz_make_seeds(void)
{
    fuzz_add_patch_seeds(VDIFF_FORMAT_BSDIFF);
    /* One triple that mends 5 bytes and inserts 3 is laid out alike in both dialects. */
    for (uint8_t dialect = 0; dialect < 4; dialect++) {
        const struct {
            contents_head head;
            uint8_t triple[24];
            uint8_t bytes[8];
        } seed = {{dialect, {8}, {24, 5}}, {[0] = 5, [8] = 3, [16] = 9}, {0, 1, 0, 0, 2, 7, 7, 7}};
        fuzz_add_seed(&seed, sizeof seed);
    }
}
