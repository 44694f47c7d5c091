#include "update/tree/leftovers.h"

#include "update/tree/moves.h"
#include "update/tree/private.h"
#include "update/tree/remove.h"

#include <stdio.h>

/* A program whose current folder is in the hidden tree can go on writing there. */
#define SWEEPS 3

static bool is_used(const vd_staging *staging, vd_slot slot)
{
    return vd_place_exists(vd_staging_slot(staging, slot));
}

static bool any_is_used(const vd_staging *staging)
{
    for (vd_slot slot = 0; slot < VD_SLOT_COUNT; slot++)
        if (is_used(staging, slot))
            return true;
    return false;
}

static void warn_of(const vd_staging *staging, const char *name, const char *why)
{
    vd_notice(staging->context, VDIFF_WARNING, VDIFF_SUBJECT_NEW, VDIFF_REMEDY_NONE,
              "%s is left beside it (%s); remove that once nothing in it is needed",
              vd_quote_path(name).text, why);
}

/* Does nothing if `error` is 0. EEXIST says that it is not known to be an update's own. */
static void set_aside(const vd_staging *staging, vd_slot slot, int error)
{
    char stem[sizeof staging->destination.name + 1];
    vd_name name;
    if (error == 0)
        return;
    (void)snprintf(stem, sizeof stem, ".%s", staging->destination.name);
    if (vd_move_beside(vd_staging_slot(staging, slot), (vd_place){staging->folder, stem}, &name) !=
        0)
        name = staging->slots[slot];
    warn_of(staging, name.text,
            error == EEXIST ? "it may hold other programs' files" : vd_describe_errno(error).text);
}

static vdiff_status remove_journal(const vd_staging *staging)
{
    if (is_used(staging, VD_SLOT_NEW) ||
        !(is_used(staging, VD_SLOT_SWAP) || is_used(staging, VD_SLOT_SWAPPED)))
        return VDIFF_OK;
    /* Without the journal, a hidden tree that a power cut brought back would be a stranger's. */
    const vdiff_status status = vd_staging_sync(staging);
    (void)vd_delete(vd_staging_slot(staging, VD_SLOT_SWAP));
    (void)vd_delete(vd_staging_slot(staging, VD_SLOT_SWAPPED));
    return status;
}

static bool is_a_top(const vd_tree_journal *journal, const struct stat *info)
{
    return !journal->inodes_hold || info->st_ino == journal->tops[VD_OLD] ||
           info->st_ino == journal->tops[VD_NEW];
}

static int remove_top(vd_place place, const vd_tree_journal *journal)
{
    struct stat info;
    int fd;
    int error = vd_place_stat(place, &info);
    if (error != 0 || !is_a_top(journal, &info))
        return error != 0 ? error : EEXIST;
    if (!S_ISDIR(info.st_mode))
        return vd_delete(place);
    if (vd_place_open_folder(place, &fd) != 0)
        return vd_remove(place.folder, place.name);
    /* The name may have changed hands since. */
    if ((error = vd_file_stat(fd, &info)) == 0)
        error = is_a_top(journal, &info) ? vd_remove_contents(fd, NULL, VD_SAME_USER) : EEXIST;
    (void)vd_file_close(fd);
    return error != 0 ? error : vd_delete_folder(place);
}

static void discard_versions_between(const vd_staging *staging)
{
    for (vd_slot slot = VD_SLOT_EVEN; slot <= VD_SLOT_ODD; slot++)
        set_aside(staging, slot, vd_private_remove(vd_staging_slot(staging, slot)));
}

static vdiff_status discard_hidden_tree(const vd_staging *staging, const vd_tree_journal *journal)
{
    const vd_place hidden = vd_staging_slot(staging, VD_SLOT_NEW);
    int error = vd_private_remove(hidden);
    if (error != 0 && journal != NULL)
        error = remove_top(hidden, journal);
    set_aside(staging, VD_SLOT_NEW, error);
    return remove_journal(staging);
}

vdiff_status vd_leftovers_discard(const vd_staging *staging, const vd_tree_journal *journal)
{
    discard_versions_between(staging);
    /* A swap that could be neither finished nor undone is for the next run. */
    if (is_used(staging, VD_SLOT_OLD))
        return VDIFF_OK;
    return discard_hidden_tree(staging, journal->inodes_hold ? journal : NULL);
}

static bool has_links(const vd_tree_journal *journal)
{
    for (size_t i = 0; i < journal->count; i++)
        if (vd_tree_journal_at(journal, i).role == VD_ROLE_LINKED)
            return true;
    return false;
}

/* Stops with `retirement->error` set if something of others' could not leave the hidden tree. */
static vdiff_status retire(const vd_staging *staging, vd_retirement *retirement)
{
    VD_TRY(vd_retire_merge(retirement));
    VD_TRY(vd_staging_sync(staging));
    if (retirement->error != 0)
        return VDIFF_OK;
    /* From here on, what the hidden tree lacks is no sign that another program deleted it. */
    if (has_links(retirement->journal) && is_used(staging, VD_SLOT_SWAP)) {
        VD_TRY(vd_staging_check(staging, "rename", VD_SLOT_SWAP,
                                vd_place_rename(vd_staging_slot(staging, VD_SLOT_SWAP),
                                                vd_staging_slot(staging, VD_SLOT_SWAPPED))));
        VD_TRY(vd_staging_sync(staging));
    }
    int error = ENOTEMPTY;
    for (unsigned sweeps = 0; sweeps < SWEEPS && error == ENOTEMPTY; sweeps++) {
        retirement->error = 0;
        VD_TRY(vd_retire_sweep(retirement));
        error = vd_delete_folder(vd_staging_slot(staging, VD_SLOT_NEW));
    }
    set_aside(staging, VD_SLOT_NEW,
              error != 0 && retirement->error != 0 ? retirement->error : error);
    retirement->error = 0;
    return remove_journal(staging);
}

vdiff_status vd_leftovers_retire(const vd_staging *staging, vd_retirement *retirement)
{
    vdiff_status status = retire(staging, retirement);
    if (status == VDIFF_ERROR_MEMORY) {
        retirement->shows_deletions = false;
        retirement->error = 0;
        status = retire(staging, retirement);
    }
    VD_TRY(status);
    return vd_staging_check(staging, "move other programs' files out of", VD_SLOT_NEW,
                            retirement->error);
}

static void repair_modes(const vd_retirement *job, vd_side live_side)
{
    for (size_t i = 0; i < job->journal->count; i++) {
        const vd_tree_record record = vd_tree_journal_at(job->journal, i);
        const vd_fingerprint *const print =
            &record.sides[record.role == VD_ROLE_STAND_IN ? VD_OLD : live_side];
        if (print->type != VD_FOLDER)
            continue;
        vd_write_access_repair(job->live, record.path, print->mode);
        if (record.role == VD_ROLE_STAND_IN)
            vd_write_access_repair(job->hidden, record.path, print->mode);
    }
}

static vdiff_status resume_merge(const vd_staging *staging, vd_retirement *job)
{
    const vd_tree_journal *const journal = job->journal;
    struct stat hidden;
    struct stat live;
    VD_TRY(vd_staging_open_tree(staging, vd_staging_slot(staging, VD_SLOT_NEW), job->hidden));
    VD_TRY(vd_staging_open_tree(staging, vd_staging_name(staging), job->live));
    VD_TRY(vd_tree_check(job->hidden, "look at", "", vd_tree_stat(job->hidden, "", &hidden)));
    VD_TRY(vd_tree_check(job->live, "look at", "", vd_tree_stat(job->live, "", &live)));
    if (is_a_top(journal, &hidden) && is_a_top(journal, &live)) {
        const bool is_swapped = journal->inodes_hold && hidden.st_ino == journal->tops[VD_OLD];
        if (journal->inodes_hold)
            repair_modes(job, is_swapped ? VD_NEW : VD_OLD);
        job->shows_deletions =
            is_swapped && is_used(staging, VD_SLOT_SWAP) && vd_retire_is_whole(job);
        return retire(staging, job);
    }
    /* Someone has put another tree under one of the names, and the hidden one may be the only copy.
     */
    if (is_a_top(journal, &hidden))
        VD_TRY(vd_retire_stand_ins(job));
    return job->error == 0 ? discard_hidden_tree(staging, NULL) : VDIFF_OK;
}

static bool is_folder(vd_place place)
{
    struct stat info;
    return vd_place_stat(place, &info) == 0 && S_ISDIR(info.st_mode);
}

static vdiff_status resume_swap(const vd_staging *staging, const vd_tree_journal *journal)
{
    vd_tree hidden = {0};
    vd_tree live = {0};
    vd_retirement job = {&hidden, &live, staging->slots[VD_SLOT_NEW].text, journal, false, {0}, 0};
    const vdiff_status status = resume_merge(staging, &job);
    if (status == VDIFF_OK && job.error != 0)
        warn_of(staging, job.hidden_name, vd_describe_errno(job.error).text);
    vd_tree_close(&hidden);
    vd_tree_close(&live);
    return status;
}

static vdiff_status follow_journal(const vd_staging *staging, vd_tree_journal *journal)
{
    const vd_slot slot = is_used(staging, VD_SLOT_SWAPPED) ? VD_SLOT_SWAPPED : VD_SLOT_SWAP;
    const int error = vd_tree_journal_read(journal, vd_staging_slot(staging, slot));
    if (error == EPERM) {
        warn_of(staging, staging->slots[VD_SLOT_NEW].text,
                "another user's update was interrupted, and that user's next one will clear it");
        return VDIFF_OK;
    }
    if (error != 0 && error != ENOENT && error != EINVAL && error != EBADMSG)
        return vd_staging_check(staging, "read, beside it,", slot, error);
    if (error == 0 && journal->kind == VD_JOURNAL_OF_SWAP && is_folder(vd_staging_name(staging)) &&
        is_folder(vd_staging_slot(staging, VD_SLOT_NEW)))
        return resume_swap(staging, journal);
    VD_TRY(vd_staging_sync(staging));
    return discard_hidden_tree(
        staging, error == 0 && journal->kind == VD_JOURNAL_OF_OUTPUT ? journal : NULL);
}

/* Ends a swap by renames: undoes it if the name is free, and otherwise takes it as done. */
static vdiff_status settle_renames(const vd_staging *staging)
{
    const vd_place old_slot = vd_staging_slot(staging, VD_SLOT_OLD);
    const vd_place name = vd_staging_name(staging);
    if (!is_used(staging, VD_SLOT_OLD))
        return VDIFF_OK;
    if (vd_place_exists(name) && !is_used(staging, VD_SLOT_NEW)) {
        set_aside(staging, VD_SLOT_OLD,
                  vd_place_rename(old_slot, vd_staging_slot(staging, VD_SLOT_NEW)));
        return VDIFF_OK;
    }
    if (vd_place_rename(old_slot, name) == 0)
        return vd_staging_sync(staging);
    return vd_fail(staging->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                   "an interrupted update left the old version beside it as %s, and it cannot be "
                   "put back; rename or remove that",
                   vd_quote_path(old_slot.name).text);
}

static vdiff_status clear_slots(const vd_staging *staging)
{
    vd_tree_journal journal = {0};
    VD_TRY(settle_renames(staging));
    discard_versions_between(staging);
    if (vd_private_remove(vd_staging_slot(staging, VD_SLOT_NEW)) == 0)
        return remove_journal(staging);
    const vdiff_status status = follow_journal(staging, &journal);
    vd_tree_journal_free(&journal);
    return status;
}

bool vd_leftovers_exist(vd_staging *staging)
{
    for (unsigned set = 0; set < VD_SLOT_SETS; set++) {
        vd_staging_use_slots(staging, set);
        if (any_is_used(staging))
            return true;
    }
    return false;
}

vdiff_status vd_leftovers_clear(vd_staging *staging)
{
    unsigned chosen = VD_SLOT_SETS;
    /* Backwards, since a later set was used later. */
    for (unsigned set = VD_SLOT_SETS; set-- > 0;) {
        vd_staging_use_slots(staging, set);
        if (any_is_used(staging))
            VD_TRY(clear_slots(staging));
        if (!any_is_used(staging))
            chosen = set;
    }
    if (chosen == VD_SLOT_SETS)
        return vd_fail(staging->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                       "every name that an update works under is taken; remove some of them");
    vd_staging_use_slots(staging, chosen);
    return VDIFF_OK;
}
