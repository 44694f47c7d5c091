/* libvdiff: makes and applies binary patches.
 *
 * Ownership: every handle is freed by the caller, and freeing NULL does nothing. The library never
 * closes a descriptor or frees a buffer that it was given.
 *
 * Threads: a handle serves one call at a time; different handles are independent. A call may run
 * callbacks on threads of its own, but never two of one handle's callbacks at once. Those threads
 * have stacks of 512 KiB, of which a callback may use half.
 *
 * Signals: the library installs no handlers. Writing to a closed pipe raises SIGPIPE, unless the
 * program ignores that and so gets VDIFF_ERROR_SYSTEM.
 *
 * Failure: every handle can still be freed and the context reused. An output may hold part of the
 * result, so publish it only after VDIFF_OK.
 *
 * Growth: handles are opaque and enumerators keep their values. Later versions add enumerators, so
 * be ready for values that are not listed here. */
#ifndef VDIFF_H
#define VDIFF_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the library in use, such as "1.0.0". */
const char *vdiff_version(void);

/* ---- Errors ---- */

typedef enum vdiff_status {
    VDIFF_OK = 0,
    VDIFF_ERROR_SYSTEM = 1,      /* a read, write or other system call failed */
    VDIFF_ERROR_MEMORY = 2,      /* an allocation failed */
    VDIFF_ERROR_ARGUMENT = 3,    /* a bad option, or options that do not go together */
    VDIFF_ERROR_WRONG_OLD = 4,   /* OLD is not what the patch was made from */
    VDIFF_ERROR_ALREADY_NEW = 5, /* OLD is what the patch would produce; nothing was written */
    VDIFF_ERROR_NOT_A_PATCH = 6,
    VDIFF_ERROR_DAMAGED = 7,
    VDIFF_ERROR_UNSUPPORTED = 8, /* a valid patch that needs a feature this version lacks */
    VDIFF_ERROR_LIMIT = 9,       /* over a limit of the caller, the format or the library */
    VDIFF_ERROR_CANCELLED = 10   /* a callback asked to stop */
} vdiff_status;

/* Which of a call's files an error is about. */
typedef enum vdiff_subject {
    VDIFF_SUBJECT_NONE = 0,
    VDIFF_SUBJECT_OLD = 1,
    VDIFF_SUBJECT_NEW = 2,
    VDIFF_SUBJECT_PATCH = 3
} vdiff_subject;

/* A fixed description of a status. */
const char *vdiff_status_text(vdiff_status status);

/* ---- The context: options going in, results coming out ---- */

typedef struct vdiff_context vdiff_context;

/* Returns NULL when out of memory. */
vdiff_context *vdiff_context_new(void);
void vdiff_context_free(vdiff_context *context);

/* Why the last call failed, and over which file. The text lasts until the next call. It may quote
 * names from a directory as raw bytes: escape it before showing it. */
const char *vdiff_error_message(const vdiff_context *context);
vdiff_subject vdiff_error_subject(const vdiff_context *context);

/* The way out that a message ends with, so that a program can add its own name for it. */
typedef enum vdiff_remedy {
    VDIFF_REMEDY_NONE = 0,
    VDIFF_REMEDY_OVERWRITE = 1, /* allow overwriting the output */
    VDIFF_REMEDY_REPLACE = 2,   /* update OLD under its own name, by replacing it */
    VDIFF_REMEDY_IN_PLACE = 3,  /* update OLD in place */
    VDIFF_REMEDY_JOURNAL = 4,   /* name a journal */
    VDIFF_REMEDY_PRESERVE = 5,  /* set VDIFF_OPTION_PRESERVE */
    VDIFF_REMEDY_EXCLUDE = 6,   /* exclude a path from the diff */
    VDIFF_REMEDY_NO_UNPACK = 7  /* make the patch with VDIFF_OPTION_UNPACK at 0 */
} vdiff_remedy;

vdiff_remedy vdiff_error_remedy(const vdiff_context *context);

typedef enum vdiff_severity {
    VDIFF_NOTE = 0,
    VDIFF_WARNING = 1 /* something was not kept as it was: show it even if asked to be quiet */
} vdiff_severity;

/* Is told what a call did or left out without failing. The text is like an error message's, and
 * lasts until the callback returns. */
typedef void (*vdiff_notice_fn)(void *user, vdiff_severity severity, vdiff_subject subject,
                                const char *text, vdiff_remedy remedy);
void vdiff_set_notice(vdiff_context *context, vdiff_notice_fn notice, void *user);

typedef enum vdiff_format {
    VDIFF_FORMAT_NATIVE = 0,
    VDIFF_FORMAT_VCDIFF = 1,
    VDIFF_FORMAT_XDELTA3 = 2,
    VDIFF_FORMAT_BSDIFF = 3,
    VDIFF_FORMAT_TINY = 4,
    VDIFF_FORMAT_LZFU = 5
} vdiff_format;

typedef enum vdiff_matcher {
    VDIFF_MATCHER_AUTO = 0, /* the level's choice */
    VDIFF_MATCHER_VDELTA = 1,
    VDIFF_MATCHER_ANCHOR = 2,
    VDIFF_MATCHER_CHAIN = 3,
    VDIFF_MATCHER_TREE = 4,
    VDIFF_MATCHER_SUFFIX = 5,
    VDIFF_MATCHER_CONTEXT = 6,
    VDIFF_MATCHER_SCAN = 7
} vdiff_matcher;

typedef enum vdiff_parse {
    VDIFF_PARSE_AUTO = 0, /* the level's choice */
    VDIFF_PARSE_GREEDY = 1,
    VDIFF_PARSE_LAZY = 2,
    VDIFF_PARSE_OPTIMAL = 3
} vdiff_parse;

/* The releases whose patchers differ in what they can apply. */
typedef enum vdiff_release {
    VDIFF_RELEASE_1_0 = 0,
    VDIFF_RELEASE_1_1 = 1
} vdiff_release;

enum {
    VDIFF_UNPACK_DEFLATE = 1,
    VDIFF_UNPACK_XZ = 2,    /* such a patch applies only where liblzma compresses as it does here */
    VDIFF_UNPACK_AUTO = 256 /* deflate, where the other options allow it */
};

enum {
    VDIFF_PRESERVE_TIMES = 1,
    VDIFF_PRESERVE_LINKS = 2, /* hard links */
    VDIFF_PRESERVE_XATTRS = 4,
    VDIFF_PRESERVE_SETUID = 8 /* and setgid */
};

typedef enum vdiff_option {
    VDIFF_OPTION_LEVEL = 0,   /* 1 (fastest) to 9 (smallest); default 5 */
    VDIFF_OPTION_FORMAT = 1,  /* the vdiff_format to write */
    VDIFF_OPTION_MATCHER = 2, /* a vdiff_matcher */
    VDIFF_OPTION_PARSE = 3,   /* a vdiff_parse */
    VDIFF_OPTION_THREADS = 4, /* 0 (default): the cores available; never changes the result */
    /* Bytes. A diff works within them, and needs 32 MiB; a patch that needs more is refused.
     * 0 (default): the level's budget for a diff and no limit for a patch, lowered to what the
     * system allows. */
    VDIFF_OPTION_MEMORY = 5,
    VDIFF_OPTION_MAX_OUTPUT = 6, /* refuse a patch that writes more bytes; default UINT64_MAX */
    /* 1: OLD may go on past the size that the patch records, as a partition does. */
    VDIFF_OPTION_OLD_MAY_BE_LONGER = 7,
    /* The vdiff_release whose patcher must be able to apply the patch; default: this one. */
    VDIFF_OPTION_COMPAT = 8,
    /* VDIFF_UNPACK_ bits: the compressed streams that a diff looks inside. Default: AUTO, which
     * stands alone. */
    VDIFF_OPTION_UNPACK = 9,
    /* 1: OLD and NEW may be compressed whole, and the patch gives NEW uncompressed. */
    VDIFF_OPTION_CONTENTS = 10,
    /* VDIFF_PRESERVE_ bits. A diff of trees also carries these. A patch may set setuid bits and
     * privileged extended attributes only if they are given when it is applied. Default 0. */
    VDIFF_OPTION_PRESERVE = 11,
    /* Bytes. Applying the patch in place will need at most so many beyond the larger version.
     * VDIFF_UNKNOWN (default): no such promise. Not for trees. */
    VDIFF_OPTION_IN_PLACE_SPARE = 12,
    /* The flash's erase unit in bytes, for a tiny patch that applies in place; default 4096. */
    VDIFF_OPTION_SECTOR_SIZE = 13
} vdiff_option;

/* Options last across calls. An unknown option or value gives VDIFF_ERROR_ARGUMENT. */
vdiff_status vdiff_set_option(vdiff_context *context, vdiff_option option, uint64_t value);

/* The command-line name of a format, matcher, parse or release ("native", "tree", "lazy", "1.0"),
 * or NULL past the last value and for other options. */
const char *vdiff_option_value_name(vdiff_option option, uint64_t value);

/* Leaves the paths that match a pattern, as in tar, out of both trees of later diffs. The pattern
 * is copied. NULL forgets all the patterns. */
vdiff_status vdiff_add_exclude(vdiff_context *context, const char *pattern);

#define VDIFF_SHA256_SIZE 32

/* Sets the SHA-256 that the result of later calls that apply patches must have. They otherwise fail
 * with VDIFF_ERROR_DAMAGED, before anything is published; those for trees fail with
 * VDIFF_ERROR_ARGUMENT while it is set. The digest is copied. NULL ends the check. */
void vdiff_set_sha256(vdiff_context *context, const uint8_t *digest);

/* Reports that `done` of `total` units of work are finished; `total` is 0 while unknown. A result
 * other than 0 cancels the call. */
typedef int (*vdiff_progress_fn)(void *user, uint64_t done, uint64_t total);
void vdiff_set_progress(vdiff_context *context, vdiff_progress_fn progress, void *user);

/* ---- Inputs and outputs ----
 *
 * The constructors return NULL when out of memory; a call that is given such a NULL fails with
 * VDIFF_ERROR_MEMORY. I/O callbacks return 0, or an errno value; a negative one counts as EIO. */

typedef struct vdiff_input vdiff_input;
typedef struct vdiff_output vdiff_output;

/* Fills all of `bytes` from `offset`. The range is always inside the input. */
typedef int (*vdiff_read_at_fn)(void *user, uint64_t offset, void *bytes, size_t size);
/* Reads up to `capacity` bytes and stores the count in `size`; 0 means the end. */
typedef int (*vdiff_read_fn)(void *user, void *bytes, size_t capacity, size_t *size);
/* Takes all of `bytes`. */
typedef int (*vdiff_write_fn)(void *user, const void *bytes, size_t size);

/* Buffers, read_at callbacks, regular files and block devices are random-access, and any number of
 * calls can read them. Other inputs are streams, which can be read once: a patch is applied as it
 * arrives, while OLD and NEW are first copied to an unnamed file in $TMPDIR. A descriptor is read
 * from the offset that it has when a call first uses it. */
vdiff_input *vdiff_input_from_buffer(const void *bytes, size_t size);
vdiff_input *vdiff_input_from_fd(int fd);
vdiff_input *vdiff_input_from_read_at(vdiff_read_at_fn read_at, void *user, uint64_t size);
vdiff_input *vdiff_input_from_stream(vdiff_read_fn read, void *user);
void vdiff_input_free(vdiff_input *input);

/* The name by which messages refer to this input where it is not their subject, as in "it belongs
 * before NAME". It is not copied, and must outlast the input's use. */
void vdiff_input_set_name(vdiff_input *input, const char *name);

/* Makes an input random-access, copying a stream as above, and stores its size. */
vdiff_status vdiff_input_spool(vdiff_context *context, vdiff_input *input, uint64_t *size);
/* Reads a range of an input, spooling it first. A range outside it is VDIFF_ERROR_ARGUMENT. */
vdiff_status vdiff_input_read(vdiff_context *context, vdiff_input *input, uint64_t offset,
                              void *bytes, size_t size);

enum {
    /* Leave holes for blocks of zeros, if the descriptor is at the end of a regular file. */
    VDIFF_OUTPUT_SPARSE = 1
};

/* Outputs are written in order, and each serves one call. A VCDIFF patch that copies from far back
 * in its own output needs a buffer, or a descriptor that can also be read. */
vdiff_output *vdiff_output_to_fd(int fd, unsigned flags);
vdiff_output *vdiff_output_to_callback(vdiff_write_fn write, void *user);
vdiff_output *vdiff_output_to_nowhere(void);
void vdiff_output_free(vdiff_output *output);

/* ---- Making and applying patches ---- */

vdiff_status vdiff_diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                        vdiff_output *patch);

/* Recognises the patch's format. As far as the format allows (see VDIFF_FACT_VERIFIED), OLD is
 * checked before the first write and NEW before the call returns. */
vdiff_status vdiff_apply(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch,
                         vdiff_output *new_version);

/* The same, from buffer to buffer. Release the result with free(); after a failure it is NULL. */
vdiff_status vdiff_diff_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                const void *new_bytes, size_t new_size, void **patch,
                                size_t *patch_size);
vdiff_status vdiff_apply_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                 const void *patch, size_t patch_size, void **new_bytes,
                                 size_t *new_size);

/* ---- Looking into a patch ---- */

typedef enum vdiff_instruction {
    VDIFF_INSERT = 0,
    VDIFF_COPY_SOURCE = 1,
    VDIFF_COPY_TARGET = 2,
    VDIFF_MEND = 3, /* a source copy with some bytes corrected */
    VDIFF_RUN = 4,
    VDIFF_HASH = 5 /* SHA-256 digests of earlier blocks of NEW */
} vdiff_instruction;

/* An address counts from the start of its own file, and is 0 for an insert or a run. For a hash it
 * counts bytes in all the patch's digests, laid end to end. A result other than 0 cancels the
 * call. */
typedef int (*vdiff_instruction_fn)(void *user, vdiff_instruction kind, uint64_t address,
                                    uint64_t length);

/* Reads a whole patch without OLD, checks what can be checked, and sets the facts below. `visit`,
 * unless NULL, is given each instruction. */
vdiff_status vdiff_inspect(vdiff_context *context, vdiff_input *patch, vdiff_instruction_fn visit,
                           void *user);

/* Sets the facts that the start of a patch gives, and reads no further. A stream is spooled. */
vdiff_status vdiff_read_header(vdiff_context *context, vdiff_input *patch);

/* The same, and fails as vdiff_apply() would if the patch is not for this OLD. A format that cannot
 * tell (see VDIFF_FACT_VERIFIED) accepts any. */
vdiff_status vdiff_check_old(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch);

/* ---- Facts about the last call's patch ---- */

#define VDIFF_UNKNOWN UINT64_MAX

typedef enum vdiff_fact {
    VDIFF_FACT_FORMAT = 0, /* a vdiff_format */
    VDIFF_FACT_OLD_SIZE = 1,
    VDIFF_FACT_NEW_SIZE = 2,
    VDIFF_FACT_PATCH_SIZE = 3,
    VDIFF_FACT_APPLY_MEMORY = 4, /* bytes needed to apply it */
    VDIFF_FACT_VERIFIED = 5,     /* VDIFF_VERIFIED_ bits: what applying it proves */
    VDIFF_FACT_IS_DIRECTORY = 6, /* 1 for a patch between directories */
    /* Of a chain of patches: the index of the one that a failure is about, and how many at its
     * start OLD had already had. */
    VDIFF_FACT_CHAIN_INDEX = 7,
    VDIFF_FACT_CHAIN_SKIPPED = 8,
    VDIFF_FACT_NEEDS_RELEASE = 9,    /* the first vdiff_release that can apply it */
    VDIFF_FACT_TEMPORARY_SPACE = 10, /* bytes in $TMPDIR that applying it may need */
    /* Bytes beyond the larger version that applying it in place needs, journal included. */
    VDIFF_FACT_IN_PLACE_SPARE = 11
} vdiff_fact;

enum {
    VDIFF_VERIFIED_OLD = 1, /* a checksum of all of OLD */
    VDIFF_VERIFIED_NEW = 2, /* a checksum of all of NEW, and its size */
    /* A checksum of each part of NEW, but nothing to show that the last part is there. */
    VDIFF_VERIFIED_WINDOWS = 4
};

/* VDIFF_UNKNOWN where the call did not get that far or the format does not say. */
uint64_t vdiff_get_fact(const vdiff_context *context, vdiff_fact fact);

#define VDIFF_HASH_SIZE 16

/* The XXH3-128 of OLD or NEW, most significant byte first, or NULL if unknown. It lasts until the
 * next call. */
const uint8_t *vdiff_get_hash(const vdiff_context *context, vdiff_subject subject);

/* Hashes the first `size` bytes of an input, spooling it first. */
vdiff_status vdiff_hash(vdiff_context *context, vdiff_input *input, uint64_t size,
                        uint8_t hash[VDIFF_HASH_SIZE]);

/* The name of the patch's `index`th stream, or NULL past the last. Stores its size before and after
 * compression; the first may be VDIFF_UNKNOWN. The names are for people and may change. */
const char *vdiff_get_stream(const vdiff_context *context, size_t index, uint64_t *raw_size,
                             uint64_t *stored_size);

/* ---- Files under a name ----
 *
 * A result is written to a temporary file in its folder, synced and renamed, so it appears whole or
 * not at all, and a failure or a cancellation leaves nothing behind. But a pipe, a device or a path
 * such as /dev/stdout is written directly, and may have had part of a failed result. A path that
 * overlaps an input is refused, and so is the result if an input's file changed meanwhile.
 *
 * The calls that apply patches take a chain of one or more, and check that its links fit before
 * doing any work. The facts then describe it as a whole. */

enum {
    VDIFF_FILE_OVERWRITE = 1, /* allow overwriting a file or a device */
    /* Only for a destination: what would be written directly waits in $TMPDIR until it is
     * published. */
    VDIFF_FILE_HOLD = 2
};

/* 1 if a result for this path would be written directly, as things stand, or else 0. Such a write
 * can block, and leaves no temporary file to remove. */
int vdiff_is_written_directly(const char *path);

/* The result gets OLD's permissions. An OLD that is a block device may be longer than its image. */
vdiff_status vdiff_apply_file(vdiff_context *context, vdiff_input *old_version,
                              vdiff_input *const *patches, size_t count, const char *new_path,
                              unsigned flags);
/* Updates a regular file under its own name, following symlinks. It keeps its owner, mode, ACL and
 * other attributes. Skips the patches that it has provably had; if that is all of them, gives
 * VDIFF_ERROR_ALREADY_NEW. */
vdiff_status vdiff_replace_file(vdiff_context *context, const char *path,
                                vdiff_input *const *patches, size_t count);
/* Does the work of vdiff_apply_file() and keeps nothing. A longer chain than one needs $TMPDIR. */
vdiff_status vdiff_check_file(vdiff_context *context, vdiff_input *old_version,
                              vdiff_input *const *patches, size_t count);

/* Publishes the output of any call, such as a patch, under a path in the same way: open it, pass
 * its output to the call, and publish it if that succeeds. Its errors have the subject
 * VDIFF_SUBJECT_PATCH. Use it only with the context that opened it. */
typedef struct vdiff_destination vdiff_destination;

/* The two inputs, which may be NULL, are those that the result is made from. They must outlast the
 * destination, and not have been read yet. A failure stores NULL. */
vdiff_status vdiff_destination_open(vdiff_context *context, const char *path, unsigned flags,
                                    const vdiff_input *old_version, const vdiff_input *new_version,
                                    vdiff_destination **destination);
/* The destination owns this output: do not free it. */
vdiff_output *vdiff_destination_get_output(const vdiff_destination *destination);
/* Stores an input that reads what has been written, and that the destination owns until it is freed
 * or read back again. A path that is written directly needs VDIFF_FILE_HOLD for this. */
vdiff_status vdiff_destination_read_back(vdiff_context *context, vdiff_destination *destination,
                                         vdiff_input **written);
/* What a signal handler has to unlink, on a file system without unnamed files; or else NULL. */
const char *vdiff_destination_get_temporary_path(const vdiff_destination *destination);
/* Give this the status of the call that read the inputs. If one of their files has changed, that is
 * the real cause of any failure, and becomes the context's error; otherwise returns `status`. */
vdiff_status vdiff_destination_check_inputs(vdiff_context *context,
                                            const vdiff_destination *destination,
                                            vdiff_status status);
/* Checks the inputs in the same way, syncs the result and gives it its name. Call it only once. */
vdiff_status vdiff_destination_publish(vdiff_context *context, vdiff_destination *destination);
/* Removes what was not published. */
void vdiff_destination_free(vdiff_destination *destination);

/* ---- Directories ----
 *
 * A tree is a folder with the files, folders and symlinks below it, and their permission bits. The
 * path of a tree may lead through symlinks; those inside it are never followed. In the facts, a
 * tree's size is the sum of its files' sizes, and its hash covers names, modes and contents.
 *
 * vdiff_inspect() reads directory patches too. Giving one to vdiff_apply(), or a file patch to a
 * call that applies directory patches, is VDIFF_ERROR_WRONG_OLD. */

/* Only the native format carries trees. If `patch` is a descriptor of a file inside either tree,
 * that file is left out. */
vdiff_status vdiff_diff_trees(vdiff_context *context, const char *old_path, const char *new_path,
                              vdiff_output *patch);

/* The next three calls take a chain of one or more patches, and check that its links fit before
 * doing any work. The facts then describe it as a whole. They work under hidden names beside their
 * result, so the new tree appears whole or not at all; a failure or a cancellation removes those,
 * and the next call clears what a killed process left. */

enum {
    /* Replace whatever is at the new path, and all that is in it. */
    VDIFF_TREE_OVERWRITE = 1
};

/* Makes the new tree at `new_path`, leaving out the files of OLD that the patch does not know. */
vdiff_status vdiff_apply_tree(vdiff_context *context, const char *old_path,
                              vdiff_input *const *patches, size_t count, const char *new_path,
                              unsigned flags);
/* Updates the tree under its own name, keeping the files that the patches do not know. Skips the
 * patches that it has already had; if that is all of them, gives VDIFF_ERROR_ALREADY_NEW. */
vdiff_status vdiff_replace_tree(vdiff_context *context, const char *path,
                                vdiff_input *const *patches, size_t count);
/* Does the work of vdiff_apply_tree() and keeps nothing. A longer chain than one needs $TMPDIR. */
vdiff_status vdiff_check_tree(vdiff_context *context, const char *old_path,
                              vdiff_input *const *patches, size_t count);

/* Clears what a killed call left beside a path, as the two calls that write do first. On a system
 * that cannot exchange two folders, this also puts back a tree that was moved aside. */
vdiff_status vdiff_recover_tree(vdiff_context *context, const char *path);

/* Stores 1 if the patch starts as a directory patch does, or else 0. A stream loses no bytes. */
vdiff_status vdiff_is_tree_patch(vdiff_context *context, vdiff_input *patch, int *answer);

typedef enum vdiff_entry_type {
    VDIFF_ENTRY_FILE = 0,
    VDIFF_ENTRY_FOLDER = 1,
    VDIFF_ENTRY_SYMLINK = 2
} vdiff_entry_type;

/* What one version has at a path. It lasts until the callback that was given it returns. */
typedef struct vdiff_entry vdiff_entry;

vdiff_entry_type vdiff_entry_get_type(const vdiff_entry *entry);
unsigned vdiff_entry_get_mode(const vdiff_entry *entry);
/* A file's size, the length of a symlink's target, or 0 for a folder. */
uint64_t vdiff_entry_get_size(const vdiff_entry *entry);
/* A symlink's target, or NULL. */
const char *vdiff_entry_get_target(const vdiff_entry *entry);

/* The next three tell what a patch made with VDIFF_OPTION_PRESERVE gives a path; an old entry has
 * none of them. If the patch carries setuid bits, vdiff_entry_get_mode() has those. */

/* Stores the time of last modification and returns 1, or returns 0 if there is none. */
int vdiff_entry_get_mtime(const vdiff_entry *entry, int64_t *seconds, uint32_t *nanoseconds);
/* The earlier path that a file is a hard link to, and whose attributes it has, or NULL. */
const char *vdiff_entry_get_hard_link(const vdiff_entry *entry);
/* The name of the next extended attribute, or NULL after the last. `cursor` starts at 0 and is the
 * library's from then on. `value` gets NULL for one that the patch removes. */
const char *vdiff_entry_next_xattr(const vdiff_entry *entry, size_t *cursor, const void **value,
                                   size_t *size);

/* `path` is raw bytes, relative to the tree, and "." for its top. `old_entry` is NULL if the path
 * was added and `new_entry` if it was removed; otherwise its type, mode, contents or preserved
 * attributes changed, or the patch gives it privileges. A result other than 0 cancels the call. */
typedef int (*vdiff_change_fn)(void *user, const char *path, const vdiff_entry *old_entry,
                               const vdiff_entry *new_entry);

/* Like vdiff_inspect(), for any patch. Once all of a directory patch is checked and the facts are
 * set, `visit` is given each path that differs, a folder before its contents. */
vdiff_status vdiff_inspect_changes(vdiff_context *context, vdiff_input *patch,
                                   vdiff_change_fn visit, void *user);

/* ---- In place ----
 *
 * These update a version where it lies, for when there is no room for a second copy or no way to
 * swap one in. Chains, facts and VDIFF_ERROR_ALREADY_NEW are as with vdiff_replace_tree(). A
 * refusal comes before any change. After any later failure, kill or power cut, the version is a mix
 * until the same call is made again and finishes the job. */

/* For a file or a block device, and native patches that do not unpack. `journal_path` may be NULL
 * for a file: the journal is then beside it. */
vdiff_status vdiff_apply_file_in_place(vdiff_context *context, const char *path,
                                       vdiff_input *const *patches, size_t count,
                                       const char *journal_path);
/* If `journal_path` is NULL, the journal is inside the tree. */
vdiff_status vdiff_apply_tree_in_place(vdiff_context *context, const char *path,
                                       vdiff_input *const *patches, size_t count,
                                       const char *journal_path);

#ifdef __cplusplus
}
#endif

#endif
