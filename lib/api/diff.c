/* The public calls that make a patch. */
#include "api/calls.h"
#include "update/in_place/promise.h"

/* What the options ask for that release 1.0 cannot apply, or NULL. */
static const char *feature_since_1_0(const vd_options *options)
{
    if (options->unpack != 0)
        return "unpacking";
    if (options->contents)
        return "a patch to the uncompressed contents";
    if (options->preserve != 0)
        return "preserving more than permissions";
    if (options->format == VDIFF_FORMAT_TINY && options->in_place_spare != VDIFF_UNKNOWN)
        return "a tiny patch in place";
    return NULL;
}

/* Why the options do not go together, or NULL. */
static const char *conflict_in(const vd_options *options, bool is_directory)
{
    const bool native = options->format == VDIFF_FORMAT_NATIVE;
    const bool unpacks = options->unpack != 0 || options->contents;
    if (is_directory && !native)
        return "only the native format holds directories; use it, or diff tars of them";
    if (unpacks && !native)
        return "only the native format can unpack; use it, or decompress the files first";
    if (is_directory && options->contents)
        return "a patch to the uncompressed contents is for files, and these are directories";
    if (!is_directory && (options->preserve != 0 || options->exclude_count > 0))
        return "preserving and excluding are for directories, and these are files";
    if (options->in_place_spare == VDIFF_UNKNOWN)
        return NULL;
    if (is_directory)
        return "any directory patch applies in place, but needs room for the files that change, "
               "so no spare can be promised";
    if (!native && options->format != VDIFF_FORMAT_TINY)
        return "only the native and tiny formats apply in place";
    return unpacks ? "a patch that unpacks cannot apply in place" : NULL;
}

static vdiff_status settle_options(vdiff_context *context, vd_options *options, bool is_directory)
{
    if (options->unpack == VDIFF_UNPACK_AUTO)
        options->unpack = options->format == VDIFF_FORMAT_NATIVE &&
                                  options->compat > VDIFF_RELEASE_1_0 &&
                                  options->in_place_spare == VDIFF_UNKNOWN
                              ? VDIFF_UNPACK_DEFLATE
                              : 0;
    const char *const conflict = conflict_in(options, is_directory);
    if (conflict != NULL)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE, "%s", conflict);
    const char *const feature = feature_since_1_0(options);
    if (options->compat == VDIFF_RELEASE_1_0 && feature != NULL)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "%s needs a patcher of release 1.1 or later; do without it, or without "
                       "compatibility with 1.0",
                       feature);
    return VDIFF_OK;
}

static vdiff_status diff(vdiff_context *context, vd_diff_request request)
{
    vd_options options = context->options;
    request.files.context = context;
    request.files.options = &options;
    VD_TRY(settle_options(context, &options, request.old_path != NULL));
    VD_TRY(vd_output_bind(request.files.patch, context, VDIFF_SUBJECT_PATCH));
    if (request.old_path == NULL) {
        VD_TRY(vd_input_bind_random(request.files.old_version, context, VDIFF_SUBJECT_OLD));
        VD_TRY(vd_input_bind_random(request.files.new_version, context, VDIFF_SUBJECT_NEW));
    }
    VD_TRY(vd_diff_with_need(&request, &context->facts));
    return vd_output_finish(request.files.patch);
}

vdiff_status vdiff_diff(vdiff_context *context, vdiff_input *old_version, vdiff_input *new_version,
                        vdiff_output *patch)
{
    const vd_diff_request request = {
        .files = {.old_version = old_version, .new_version = new_version, .patch = patch}};
    vd_call_begin(context);
    return vd_call_end(context, diff(context, request));
}

vdiff_status vdiff_diff_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                const void *new_bytes, size_t new_size, void **patch,
                                size_t *patch_size)
{
    return vd_transform_buffers(vdiff_diff, context, vdiff_input_from_buffer(old_bytes, old_size),
                                vdiff_input_from_buffer(new_bytes, new_size), patch, patch_size);
}

vdiff_status vdiff_diff_trees(vdiff_context *context, const char *old_path, const char *new_path,
                              vdiff_output *patch)
{
    const vd_diff_request request = {
        .files.patch = patch, .old_path = old_path, .new_path = new_path};
    vd_call_begin(context);
    return vd_call_end(context, diff(context, request));
}
