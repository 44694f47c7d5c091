#!/usr/bin/env bash
# Updates that meet: two ways at once on one file or tree, one after a kill of the other, and two
# that were given the same journal. Each meets the other at a chosen call, never by chance.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

# make_files NAME...: old, new with its halves swapped, the patch, and copies of old.
make_files() {
    local name
    random_bytes 1 600000 >old
    { tail -c 300000 old && head -c 290000 old; } >new
    vdiff -q old new patch
    for name; do cp old "$name"; done
}

# is_kept_waiting COMMAND...: it waits for a lock, and is killed at its first pause.
is_kept_waiting() {
    expect 137 strace -qqo /dev/null -e inject='/nanosleep:signal=KILL' "$@"
}

test_the_ways_take_turns_on_a_tree() {
    local first second
    make_trees
    for first in --replace --in-place; do
        for second in '--replace live patch' '--in-place live patch' '-f old patch live'; do
            cp -a old live
            pause_at read,pread64 1 live/bin/app vpatch -T1 "$first" live patch
            # shellcheck disable=SC2086
            is_kept_waiting vpatch $second
            unpause 0
            same_tree live new
            only_files old new patch live
            rm -r live
        done
    done
}

# One that cannot write to the folder above, or sees another there, has only the lock inside.
test_a_swap_gives_way_to_an_update_inside() {
    make_trees
    cp -a old live
    pause_at read,pread64 1 live/bin/app vpatch -T1 --replace live patch
    mv .live.vpatch-lock lock
    kill_at fsync 1 live vpatch -T1 --in-place live patch
    mv lock .live.vpatch-lock
    unpause 1
    said 'another update of it'
    vpatch --replace live patch
    same_tree live new
    only_files old new patch live
}

test_the_ways_take_turns_on_a_file() {
    local first second
    make_files
    for first in --replace --in-place; do
        cp old file
        pause_at pread64 1 file vpatch -T1 "$first" file patch
        for second in --replace --in-place; do
            is_kept_waiting vpatch "$second" file patch
        done
        unpause 0
        cmp file new
        only_files old new patch file
    done
}

test_a_file_that_is_replaced_under_an_update_in_place_is_no_success() {
    make_files file
    pause_at pwrite64 1 file vpatch -T1 --in-place file patch
    mv file moved
    echo precious >file
    unpause 1
    said 'renamed or replaced'
    equal "$(<file)" precious
    cmp moved new
    only_files old new patch file moved
}

test_what_is_appended_under_an_update_in_place_is_not_cut_off() {
    make_files file
    pause_at pwrite64 1 file vpatch -T1 --in-place file patch
    echo precious >>file
    unpause 1
    said 'changed during the update'
    equal "$(tail -c 9 file)" precious
    truncate -s -9 file
    vpatch --in-place file patch
    cmp file new
}

test_an_update_in_place_clears_the_copy_of_a_killed_replacement() {
    need_linux_calls
    make_files file
    kill_at renameat2 1 . vpatch --replace file patch
    [[ -e .file.vpatch-file ]]
    vpatch --in-place file patch
    only_files old new patch file
}

# As when a loop over several images is run again from its start.
test_a_journal_serves_only_its_own_file() {
    local other
    make_files cut fresh
    cp new finished
    ln -s cut link
    kill_at pwrite64 2 cut vpatch -T1 --in-place --journal=journal link patch
    cp journal saved
    for other in fresh finished; do
        expect 1 vpatch --in-place --journal=journal "$other" patch
        said "unfinished update of '.*/cut'.*--journal"
        cmp journal saved
    done
    cmp fresh old
    # A mix is known by its contents, under any name.
    mv cut renamed
    vpatch --in-place --journal=journal renamed patch
    cmp renamed new
}

# As when a disk has another number after a restart.
test_a_journal_follows_the_name_that_was_given() {
    make_files first
    ln -s first label
    kill_at pwrite64 1 first vpatch -T1 --in-place --journal=journal "$PWD/label" patch
    mv first second
    rm .first.vpatch-lock
    ln -sf second label
    vpatch --in-place --journal=journal "$PWD/label" patch
    cmp second new
    only_files old new patch second label
}

test_two_files_take_turns_with_a_journal() {
    make_files one two
    pause_at pread64 1 one vpatch -T1 --in-place --journal=journal one patch
    is_kept_waiting vpatch --in-place --journal=journal two patch
    unpause 0
    vpatch --in-place --journal=journal two patch
    only_files old new patch one two
}

test_two_trees_take_turns_with_a_journal() {
    make_trees
    cp -a old one
    pause_at fsync 1 one vpatch -T1 --in-place --journal=journal one patch
    is_kept_waiting vpatch --in-place --journal=journal old patch
    unpause 0
    vpatch --in-place --journal=journal old patch
    only_files old new patch one
}

# The tops of two mounts have the same inode number.
share_a_journal_between_mounts() {
    local top
    for top in one two; do
        mkdir "$top"
        mount -t tmpfs -o mode=755 none "$top"
        cp -a old/. "$top"
    done
    kill_at renameat2 1 one/bin vpatch -T1 --in-place --journal=journal one patch
    [[ ! -e .one.vpatch-lock ]]
    expect 1 vpatch --in-place --journal=journal two patch
    said "exists, and is not this tree's"
    vpatch --in-place --journal=journal one patch
    same_tree one new
}

test_a_journal_serves_only_its_own_tree() {
    need_linux_calls
    need_strace
    make_trees
    with_mounts share_a_journal_between_mounts
}

# Nothing that is made in an append-only folder can be removed again.
use_an_append_only_folder() {
    mkdir disk
    mount -t tmpfs -o mode=755 none disk
    cp -a old disk/tree
    cp old/bin/app disk/file
    chattr +a disk disk/tree 2>/dev/null || skip "this file system has no such flags"
    vdiff -q {old,new}/bin/app file.patch
    expect 1 vpatch --in-place disk/file - < <(cat file.patch)
    said 'append-only.*--journal'
    expect 1 vpatch --in-place disk/tree patch
    said append-only
    same_tree disk/tree old
    chattr -a disk/tree
    expect 1 vpatch --in-place --journal=disk/journal disk/tree patch
    said append-only
    vpatch --in-place disk/tree patch
    vpatch --in-place --journal=journal disk/file file.patch
    cmp disk/file new/bin/app
    cd disk
    only_files file tree
}

test_nothing_is_left_in_an_append_only_folder() {
    need_linux_calls
    need chattr
    make_trees
    with_mounts use_an_append_only_folder
}

test_an_image_behind_a_loop_device_is_not_updated_in_place() {
    local device
    make_files file
    device=$(losetup --find --show file 2>/dev/null) || skip "cannot attach a loop device"
    # shellcheck disable=SC2064
    trap "losetup --detach $device" EXIT
    expect 1 vpatch --in-place file patch
    said "behind the loop device ${device#/dev/}.*--replace"
    cmp file old
}

# A tree's journal is always a regular file.
put_a_journal_among_devices() {
    mount -t tmpfs none /dev
    expect 1 vpatch --in-place --journal=/dev/spare old patch
    said 'among the devices'
    empty ls -A /dev
}

test_no_journal_is_made_among_the_devices() {
    make_trees
    with_mounts put_a_journal_among_devices
}

run_tests "$@"
