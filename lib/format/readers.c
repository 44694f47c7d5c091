/* The table of readers, and of other files that get taken for patches. A patcher for small devices
 * is built with VD_NO_FOREIGN_FORMATS, and then reads only this project's own formats. */
#include "format/format.h"

#include "format/bsdiff/bsdiff.h"
#include "format/lzfu/lzfu.h"
#include "format/native/frame.h"
#include "format/native/reader.h"
#include "format/tiny/tiny.h"
#include "format/vcdiff/reader.h"

#define TAR_HEADER_SIZE 512
#define LEFT_OUT(name) "it is " name ", which this build leaves out; use a full build"

/* A file is taken for the first kind whose magic it has. */
typedef struct foreign_file {
    const char *magic;
    const char *advice;
    size_t offset;
} foreign_file;

static const char *advice_for(const foreign_file *kinds, size_t count, const uint8_t *head,
                              size_t size)
{
    for (const foreign_file *kind = kinds; kind < kinds + count; kind++) {
        const size_t length = strlen(kind->magic);
        if (size >= kind->offset + length && memcmp(head + kind->offset, kind->magic, length) == 0)
            return kind->advice;
    }
    return NULL;
}

static const char *name_binary_file(const uint8_t *head, size_t size)
{
    static const foreign_file kinds[] = {
        {"HDIFF", "it is an HDiffPatch patch; apply it with hpatchz", 0},
        {"%XDZ", "it is an xdelta 1 patch; apply it with xdelta patch", 0},
        {"%XDELTA%", "it is an xdelta 1 patch; apply it with xdelta patch", 0},
        {"BSDF2", "it is an Android BSDF2 patch; apply it with Android's bspatch", 0},
        {"IMGDIFF", "it is an Android imgdiff patch; apply it with applypatch", 0},
        {"CrAU", "it is an Android or ChromeOS update; apply it with update_engine", 0},
        {"BSDIFF", "it is a variant of bsdiff; apply it with the patcher that came with it", 0},
        {"BSDIFF", "it is a variant of bsdiff; apply it with the patcher that came with it", 1},
        {"MBDIFF10", "it is a Mozilla bsdiff patch; apply it with Mozilla's updater", 0},
        {"Zucc", "it is a Zucchini patch; apply it with zucchini -apply", 0},
        {"PATCH", "it is an IPS patch; apply it with an IPS patcher, such as flips", 0},
        {"IPS32", "it is an IPS32 patch; apply it with a patcher for that", 0},
        {"BPS1", "it is a BPS patch; apply it with a BPS patcher, such as flips", 0},
        {"UPS1", "it is a UPS patch; apply it with a UPS patcher, such as flips", 0},
        {"PPF", "it is a PPF patch; apply it with a PPF patcher", 0},
        {"PA30", "it is a Windows delta; apply it with the MSDelta library", 0},
        {"\xD1\xFF\xD1\xFF", "it is a GDIFF patch; apply it with a GDIFF patcher", 0},
        {"rs\x02\x36", "it is an rdiff delta; apply it with rdiff patch", 0},
        {"\x28\xB5\x2F\xFD", "it is zstd data; decompress it, or use zstd -d --patch-from", 0},
        {"\x1F\x8B", "it is gzip data; decompress it first", 0},
        {"\xFD\x37zXZ", "it is xz data; decompress it first", 0},
        {"BZh", "it is bzip2 data; decompress it first", 0},
        {"\x04\x22\x4D\x18", "it is LZ4 data; decompress it first", 0},
        {"PK\x03\x04", "it is a zip archive; if the patch is inside, unpack it first", 0},
        {"PK\x05\x06", "it is an empty zip archive; get the patch itself", 0},
        {"7z\xBC\xAF", "it is a 7z archive; if the patch is inside, unpack it first", 0},
        {"Rar!", "it is a RAR archive; if the patch is inside, unpack it first", 0},
        {"ustar", "it is a tar archive; if the patch is inside, unpack it first", 257},
    };
    return advice_for(kinds, VD_COUNT(kinds), head, size);
}

/* What a download gives in a patch's place is mostly text. */
static const char *name_text_file(const uint8_t *head, size_t size)
{
    static const char page[] = "it is an HTML page, perhaps a server's error; download it again";
    static const char diff[] = "it is a text diff; apply it with patch";
    static const foreign_file kinds[] = {
        {"<!doctype html", page, 0},
        {"<html", page, 0},
        {"<head", page, 0},
        {"<body", page, 0},
        {"<!--", page, 0},
        {"<?xml", "it is XML, perhaps a server's error; download it again", 0},
        {"{\"", "it is JSON, perhaps a server's error; download it again", 0},
        {"version https://git-lfs", "it is a Git LFS pointer; fetch the file with git lfs pull", 0},
        {"/annex/objects/", "it is a git-annex pointer; fetch the file with git annex get", 0},
        {"-----begin pgp", "it is PGP data; verify or decrypt it with gpg", 0},
        {"diff ", diff, 0},
        {"--- ", diff, 0},
        {"*** ", diff, 0},
        {"index: ", diff, 0},
        {"from ", "it is a mail, perhaps with a text diff; apply it with git am", 0},
    };
    uint8_t lowered[VD_FORMAT_HEAD];
    size_t at = size >= 3 && memcmp(head, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0; /* a byte order mark */
    while (at < size && (head[at] == ' ' || (head[at] >= '\t' && head[at] <= '\r')))
        at++;
    const size_t length = vd_min_size(size - at, sizeof lowered);
    for (size_t i = 0; i < length; i++, at++)
        lowered[i] = head[at] >= 'A' && head[at] <= 'Z' ? head[at] | 0x20U : head[at];
    return advice_for(kinds, VD_COUNT(kinds), lowered, length);
}

static vdiff_status refuse_foreign_file(vdiff_context *context, vd_reader *patch)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, TAR_HEADER_SIZE, &head, &size));
#ifdef VD_NO_FOREIGN_FORMATS
    static const foreign_file left_out[] = {
        {"\xD6\xC3\xC4", LEFT_OUT("a VCDIFF patch"), 0},
        {"BSDIFF40", LEFT_OUT("a bsdiff patch"), 0},
        {"ENDSLEY/BSDIFF43", LEFT_OUT("a bsdiff patch"), 0},
        {"LZFu", LEFT_OUT("an LZFu stream"), 8},
        {"MELA", LEFT_OUT("an LZFu stream"), 8},
    };
    const char *const lacking = advice_for(left_out, VD_COUNT(left_out), head, size);
    if (lacking != NULL)
        return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH, "%s", lacking);
#endif
    const char *advice = size == 0 ? "it is empty" : name_binary_file(head, size);
    if (advice == NULL)
        advice = name_text_file(head, size);
    return vd_fail(context, VDIFF_ERROR_NOT_A_PATCH, VDIFF_SUBJECT_PATCH,
                   "not a patch that vpatch can read: %s",
                   advice != NULL ? advice : "check the name, and the order of the arguments");
}

vdiff_status vd_format_recognise(vdiff_context *context, vd_reader *patch,
                                 const vd_format_reader **format)
{
    static const vd_format_reader readers[] = {
        {VDIFF_FORMAT_NATIVE, vd_native_recognises, vd_native_read},
        {VDIFF_FORMAT_TINY, vd_tiny_recognises, vd_tiny_read},
#ifndef VD_NO_FOREIGN_FORMATS
        {VDIFF_FORMAT_VCDIFF, vcd_recognises, vcd_read},
        {VDIFF_FORMAT_BSDIFF, vd_bsdiff_recognises, vd_bsdiff_read},
        {VDIFF_FORMAT_LZFU, vd_lzfu_recognises, vd_lzfu_read},
#endif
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
    return refuse_foreign_file(context, patch);
}
