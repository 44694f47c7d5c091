/* The table of readers, and of other files that get taken for patches. */
#include "format/format.h"

#include "format/bsdiff/bsdiff.h"
#include "format/lzfu/lzfu.h"
#include "format/native/frame.h"
#include "format/native/reader.h"
#include "format/tiny/tiny.h"
#include "format/vcdiff/reader.h"

typedef struct foreign_file {
    const char *magic;
    const char *advice;
} foreign_file;

static vdiff_status name_foreign_file(vdiff_context *context, const uint8_t *head, size_t size)
{
    static const foreign_file files[] = {
        {"HDIFF", "it is an HDiffPatch patch; apply it with hpatchz"},
        {"\x28\xB5\x2F\xFD", "it is zstd data; decompress it, or use zstd -d --patch-from"},
        {"%XDZ", "it is an xdelta 1 patch; apply it with xdelta patch"},
        {"BSDF2", "it is an Android BSDF2 patch; apply it with Android's bspatch"},
        {"rs\x02\x36", "it is an rdiff delta; apply it with rdiff patch"},
        {"diff ", "it is a text diff; apply it with patch"},
        {"--- ", "it is a text diff; apply it with patch"},
        {"\x1F\x8B", "it is gzip data; decompress it first"},
        {"\xFD\x37zXZ", "it is xz data; decompress it first"},
        {"BZh", "it is bzip2 data; decompress it first"},
    };
    const char *advice =
        size == 0 ? "it is empty" : "check the name, and the order of the arguments";
    for (size_t i = 0; i < VD_COUNT(files); i++) {
        const size_t length = strlen(files[i].magic);
        if (size >= length && memcmp(head, files[i].magic, length) == 0)
            advice = files[i].advice;
    }
    return vd_fail(context, VDIFF_ERROR_NOT_A_PATCH, VDIFF_SUBJECT_PATCH,
                   "not a patch that vpatch can read: %s", advice);
}

vdiff_status vd_format_recognise(vdiff_context *context, vd_reader *patch,
                                 const vd_format_reader **format)
{
    static const vd_format_reader readers[] = {
        {VDIFF_FORMAT_NATIVE, vd_native_recognises, vd_native_read},
        {VDIFF_FORMAT_VCDIFF, vcd_recognises, vcd_read},
        {VDIFF_FORMAT_BSDIFF, vd_bsdiff_recognises, vd_bsdiff_read},
        {VDIFF_FORMAT_TINY, vd_tiny_recognises, vd_tiny_read},
        {VDIFF_FORMAT_LZFU, vd_lzfu_recognises, vd_lzfu_read},
    };
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    size = vd_min_size(size, VD_FORMAT_HEAD);
    for (size_t i = 0; i < VD_COUNT(readers); i++) {
        *format = &readers[i];
        if (readers[i].recognises(head, size))
            return VDIFF_OK;
    }
    return name_foreign_file(context, head, size);
}
