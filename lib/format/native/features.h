/* The bits of a native header's "required features". Release 1.0 knows none of them. */
#ifndef VD_FORMAT_NATIVE_FEATURES_H
#define VD_FORMAT_NATIVE_FEATURES_H

enum {
    VD_FEATURE_ARCHIVE = 1 << 0,     /* the patch is an archive patch, with fields of its own */
    VD_FEATURE_WIDE_SHIFTS = 1 << 1, /* shift maps for further instruction sets and byte orders */
    VD_FEATURE_FAST_MODELS = 1 << 2, /* further ways to code a block's groups */
    VD_FEATURE_HASHES = 1 << 3,      /* the hash instruction */
    VD_FEATURE_FAR_COPIES = 1 << 4,  /* target copies from beyond the history */

    /* With either of these, the first chunk is a lookback. */
    VD_LOOKBACK_FEATURES = VD_FEATURE_HASHES | VD_FEATURE_FAR_COPIES,
    /* Those of a patch between two plain files. */
    VD_DELTA_FEATURES = VD_FEATURE_WIDE_SHIFTS | VD_FEATURE_FAST_MODELS | VD_LOOKBACK_FEATURES
};

/* A header declares only the features that its patch uses, so the writer holds it back. Whoever
 * writes a feature first checks `allowed` and then sets its bit in `used`. Once the header has had
 * to go out, which happens between two chunks, only the features used so far stay allowed. */
typedef struct vd_features {
    unsigned allowed;
    unsigned used;
} vd_features;

#endif
