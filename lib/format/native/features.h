/* The bits of a native header's "required features". Release 1.0 knows none of them. */
#ifndef VD_FORMAT_NATIVE_FEATURES_H
#define VD_FORMAT_NATIVE_FEATURES_H

enum {
    VD_FEATURE_ARCHIVE = 1 << 0,     /* the patch is an archive patch, with fields of its own */
    VD_FEATURE_WIDE_SHIFTS = 1 << 1, /* shift maps for further instruction sets and byte orders */
    VD_FEATURE_FAST_MODELS = 1 << 2, /* further ways to code a block's groups */
    VD_FEATURE_HASHES = 1 << 3,      /* the hash instruction */
    VD_FEATURE_FAR_COPIES = 1 << 4   /* target copies from beyond the history */
};

#endif
