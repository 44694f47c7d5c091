#include "container/dir/survey.h"

#include "base/hash.h"
#include "container/dir/checks.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A file is taken for binary if it has a NUL this near its start. */
#define BINARY_WITHIN 256
#define NAMES_SIZE 1600

static uint32_t stamp_of(const struct stat *info)
{
    const uint64_t parts[] = {info->st_ino, (uint64_t)info->st_size, (uint64_t)info->st_mtim.tv_sec,
                              (uint64_t)info->st_mtim.tv_nsec};
    return vd_checksum(parts, sizeof parts, 0);
}

static vdiff_status look_at(const vd_survey *survey, uint32_t index, vd_content *content,
                            bool *other_mode)
{
    const vd_node *const node = vd_node_at(survey->manifest, index);
    const vd_entry *const entry = &node->entries[survey->side];
    vd_tree *const tree = survey->tree;
    vd_path path;
    struct stat info = {0};
    VD_TRY(vd_progress(tree->context, 0));
    content->finding = VD_MISSING;
    if (index != 0 && survey->contents[node->parent].finding != VD_AS_LISTED)
        return VDIFF_OK;
    const int error = vd_tree_stat(tree, vd_manifest_path(survey->manifest, index, &path), &info);
    if (error == ENOENT || error == ENAMETOOLONG)
        return VDIFF_OK;
    VD_TRY(vd_tree_check(tree, "look at", path.text, error));
    bool as_listed = vd_type_of(&info) == entry->type;
    if (as_listed && entry->type == VD_SYMLINK) {
        vd_path target;
        VD_TRY(vd_tree_check(tree, "read", path.text, vd_tree_read_link(tree, path.text, &target)));
        as_listed = strcmp(target.text, vd_text_at(survey->manifest, entry->target)) == 0;
    } else if (as_listed && entry->type == VD_FILE) {
        content->size = (uint64_t)info.st_size;
        content->stamp = stamp_of(&info);
        as_listed = !vd_node_differs(node) || content->size == entry->size;
    }
    content->finding = as_listed ? VD_AS_LISTED : VD_CHANGED;
    *other_mode = entry->type != VD_SYMLINK && (info.st_mode & VD_MODE_MASK) != entry->mode;
    return VDIFF_OK;
}

static vd_type type_at(const vd_survey *survey, uint32_t index)
{
    return (vd_type)vd_entry_at(survey->manifest, index, survey->side)->type;
}

vdiff_status vd_survey_start(vd_survey *survey, vd_tree *tree, const vd_manifest *manifest,
                             vd_side side)
{
    *survey = (vd_survey){
        .tree = tree, .manifest = manifest, .side = side, .contents = vd_contents_new(manifest)};
    if (survey->contents == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        bool other_mode = false;
        if (type_at(survey, index) == VD_ABSENT)
            continue;
        VD_TRY(look_at(survey, index, &survey->contents[index], &other_mode));
        survey->entries++;
        survey->faults += survey->contents[index].finding != VD_AS_LISTED;
        survey->other_modes += other_mode;
    }
    return VDIFF_OK;
}

void vd_survey_free(vd_survey *survey)
{
    free(survey->contents);
    *survey = (vd_survey){0};
}

typedef struct hashing {
    vd_hasher *hasher;
    vd_content *content;
    bool started;
} hashing;

static vdiff_status hash_piece(void *user, const uint8_t *bytes, size_t size)
{
    hashing *const file = user;
    if (!file->started)
        file->content->binary = memchr(bytes, 0, vd_min_size(size, BINARY_WITHIN)) != NULL;
    file->started = true;
    vd_hasher_add(file->hasher, bytes, size);
    return VDIFF_OK;
}

static vdiff_status hash_file(const vd_survey *survey, uint32_t index)
{
    hashing file = {vd_hasher_new(), &survey->contents[index], false};
    if (file.hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_path path;
    const vdiff_status status =
        vd_tree_read_file(survey->tree, vd_manifest_path(survey->manifest, index, &path),
                          file.content->size, hash_piece, &file);
    vd_hasher_digest(file.hasher, file.content->digest);
    vd_hasher_free(file.hasher);
    return status;
}

vdiff_status vd_survey_hash(vd_survey *survey)
{
    for (uint32_t index = 0; !survey->hashed && index < vd_node_count(survey->manifest); index++)
        if (type_at(survey, index) == VD_FILE && survey->contents[index].finding == VD_AS_LISTED)
            VD_TRY(hash_file(survey, index));
    survey->hashed = true;
    return VDIFF_OK;
}

vdiff_status vd_survey_matches(vd_survey *survey, const vd_identity *expected, bool *matches)
{
    vd_identity found;
    *matches = false;
    if (survey->faults > 0 ||
        vd_contents_size(survey->manifest, survey->side, survey->contents) != expected->size)
        return VDIFF_OK;
    VD_TRY(vd_survey_hash(survey));
    VD_TRY(vd_contents_identify(survey->manifest, survey->side, survey->contents, &found));
    *matches = vd_identities_agree(&found, expected);
    return VDIFF_OK;
}

/* Names as many of the faults as fit, and returns how many do not. */
static uint32_t name_faults(const vd_survey *survey, char names[NAMES_SIZE])
{
    size_t size = 0;
    uint32_t unnamed = 0;
    for (uint32_t index = 0; index < vd_node_count(survey->manifest); index++) {
        const uint8_t finding = survey->contents[index].finding;
        vd_path path;
        if (finding == VD_AS_LISTED)
            continue;
        if (unnamed > 0) {
            unnamed++;
            continue;
        }
        const size_t added =
            (size_t)snprintf(names + size, NAMES_SIZE - size, "%s%s %s", size > 0 ? ", " : "",
                             vd_quote_path(vd_manifest_path(survey->manifest, index, &path)).text,
                             finding == VD_MISSING ? "is missing" : "has changed");
        if (added < NAMES_SIZE - size)
            size += added;
        else
            unnamed++;
        names[size] = '\0';
    }
    return unnamed;
}

vdiff_status vd_survey_complain(vd_survey *survey)
{
    char names[NAMES_SIZE] = "";
    char others[64] = "";
    VD_TRY(vd_survey_hash(survey));
    const bool complete = vd_checks_find_changed(survey->manifest, survey->contents);
    const uint32_t unnamed = name_faults(survey, names);
    if (unnamed > 0)
        (void)snprintf(others, sizeof others, ", and %s%" PRIu32 " more",
                       complete ? "" : "at least ", unnamed);
    else if (!complete && names[0] != '\0')
        (void)snprintf(others, sizeof others, ", and perhaps more");
    return vd_fail(survey->tree->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "not the tree that the patch is for: %s%s; use an unmodified copy of the old "
                   "version",
                   names[0] != '\0' ? names : "the contents of its files differ", others);
}

vdiff_status vd_survey_confirm(const vd_survey *survey)
{
    for (uint32_t index = 0; index < vd_node_count(survey->manifest); index++) {
        const vd_content *const then = &survey->contents[index];
        vd_content now = {0};
        bool other_mode;
        vd_path path;
        if (type_at(survey, index) == VD_ABSENT)
            continue;
        VD_TRY(look_at(survey, index, &now, &other_mode));
        if (then->finding != VD_AS_LISTED || now.finding != VD_AS_LISTED ||
            now.stamp != then->stamp)
            return vd_tree_changed(survey->tree, vd_manifest_path(survey->manifest, index, &path));
    }
    return VDIFF_OK;
}
