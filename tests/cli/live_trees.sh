#!/usr/bin/env bash
# Updating a tree on a system in use, by replacing it and in place: access, mounts, odd file systems
# and leftovers. tests/dir/moments.c has the kills and the races.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

WAYS=(--replace --in-place)

# attributes PATH...
attributes() {
    stat -c '%n %a %u %g' "$@"
    getfattr -hdm - -e hex "$@"
    lsattr -d "$@"
}

# fresh_copy: makes `live` a copy of `old` again.
fresh_copy() {
    rm -rf live
    cp -a old live
}

test_files_that_new_does_not_need_may_be_missing() {
    local way
    make_trees
    for way in "${WAYS[@]}"; do
        fresh_copy
        rm -r live/gone
        vpatch -q "$way" live patch
        same_tree live new
        fresh_copy
        rm live/bin/app
        expect 3 vpatch "$way" live patch
        said "'bin/app' is missing"
        fresh_copy
        rm live/etc/defaults
        expect 3 vpatch "$way" live patch
        said "'etc/defaults' is missing"
    done
    rm old/gone/file
    vpatch -q old patch out
    same_tree out new
    only_files old new patch live out
}

test_missing_files_do_not_hide_an_edit_to_one_that_goes() {
    local count
    for count in 10 100; do
        many_files "old$count" "$count" one
        mkdir "new$count"
        vdiff "old$count" "new$count" "patch$count"
        rm "old$count"/flat/file-{1,3,5}
        flip_bit "old$count/flat/file-7" 3
        expect 3 vpatch --replace "old$count" "patch$count"
        said "'flat/file-7' has changed"
        flip_bit "old$count/flat/file-7" 3
        vpatch -q --replace "old$count" "patch$count"
        same_tree "old$count" "new$count"
    done
}

test_paths_keep_their_attributes() {
    local way before paths=(live live/bin live/bin/app live/etc/defaults)
    need_root
    need_linux_calls
    need setfacl setfattr setcap chattr
    make_trees
    for way in "${WAYS[@]}"; do
        fresh_copy
        chown -R 1000:2000 live
        { setfattr -n user.note -v kept "${paths[@]}" && chattr +d "${paths[@]}" &&
            setfacl -m u:3000:rwx "${paths[@]}"; } 2>/dev/null || skip "this file system lacks attributes"
        setfacl -d -m u:4000:rx live
        chmod 2775 live live/bin
        chmod u+s live/bin/app
        setcap cap_net_raw+ep live/bin/app
        before=$(attributes "${paths[@]}")
        expect 0 vpatch "$way" live patch
        silent
        cmp live/bin/app new/bin/app
        equal "$(attributes "${paths[@]}")" "$before"
        equal "$(stat -c '%a %u %g' live/added live/added/file | xargs)" '2755 1000 2000 644 1000 2000'
        equal "$(getfacl -cn live/added live/added/file | grep -c user:4000:r-x)" 3
    done
}

test_nothing_is_taken_from_the_folder_above() {
    local way
    need_linux_calls
    need setfacl
    make_trees
    for way in "${WAYS[@]}"; do
        mkdir "above$way"
        cp -a old "above$way/live"
        setfacl -d -m u:3000:rwx "above$way" 2>/dev/null || skip "this file system lacks attributes"
        chmod g+s "above$way"
        vpatch "$way" "above$way/live" patch
        same_tree "above$way/live" new
        empty getfacl -Rs "above$way/live"
    done
}

test_modes_are_set_without_the_right_to_change_others_files() {
    local way
    need_root
    need setpriv
    make_trees
    for way in "${WAYS[@]}"; do
        fresh_copy
        chown -Rh 1000:1000 live
        setpriv --bounding-set=-fowner vpatch "$way" live patch
        same_tree live new
        empty find live ! -user 1000
    done
}

test_what_cannot_be_kept_is_reported_even_quietly() {
    need_root
    make_trees
    become_user
    chown 0 old/bin/app
    expect 0 user_vpatch -q --replace old patch
    said "cannot keep the owner of 'bin/app'"
    vdiff -f new/bin new/etc patch
    chmod 775 new/bin
    expect 0 vpatch -q --replace new/bin patch
    said "'.', and perhaps more, had been given a looser mode, and now has the new version's 755"
}

test_stricter_modes_stay() {
    local way
    make_trees
    for way in "${WAYS[@]}"; do
        fresh_copy
        chmod 600 live/etc/defaults
        chmod 1750 live/bin
        chmod 640 live/bin/app
        expect 0 vpatch "$way" live patch
        silent
        equal "$(stat -c %a live/etc/defaults live/bin live/bin/app | xargs)" '600 1750 750'
    done
}

test_path_that_comes_to_name_another_tree() {
    local way
    make_trees
    random_bytes 3 300000 >new/large
    vdiff -f old new patch
    for way in "${WAYS[@]}"; do
        fresh_copy
        ln -sfn live current
        # More than a pipe and a buffer hold, so the tree has been opened by then.
        expect 1 vpatch "$way" current - < <(head -c 250000 patch && ln -sfn old current && tail -c +250001 patch)
        said 'renamed or replaced during the update'
        same_tree live old
    done
}

mounts_inside() {
    mkdir -p old/data/deep volume
    mount --bind volume old/data/deep
    expect 1 vpatch --replace old patch
    said "'data/deep' is on a mount of its own.*--in-place"
    umount old/data/deep
    rm -r old/data
    mount --bind old/etc volume
    expect 1 vpatch --replace old patch
    said "'etc' is also mounted elsewhere.*--in-place"
    umount volume
    cp old/etc/defaults defaults
    mount --bind defaults old/etc/defaults
    expect 1 vpatch --replace old patch
    said "'etc/defaults' is on a mount of its own.*--in-place"
    cp -a old/bin/. volume
    mount --bind volume old/bin
    mount --rbind old old
    expect 1 vpatch --replace old patch
    said "it is a mount point.*--in-place"
    vpatch --in-place old patch
    same_tree old new
    cmp volume/app new/bin/app
}

test_mounts_stop_a_swap_but_not_an_update_in_place() {
    need_linux_calls
    make_trees
    with_mounts mounts_inside
    only_files old new patch volume defaults
}

layers() {
    mkdir lower writable merged
    mount -t tmpfs none writable
    mkdir writable/{upper,work}
    cp -a old lower/live
    mount -t overlay none merged \
        -o lowerdir=lower,upperdir=writable/upper,workdir=writable/work,redirect_dir=off 2>/dev/null ||
        skip "cannot mount"
    expect 1 vpatch --replace merged/live patch
    said 'lower layer.*--in-place'
    empty ls -A writable/upper
    vpatch --in-place merged/live patch
    same_tree merged/live new
    cp -a old merged/own
    vpatch --replace merged/own patch
    same_tree merged/own new
}

test_layer_of_a_container() {
    need_linux_calls
    make_trees
    with_mounts layers
}

# on_image MKFS_OPTION...: mounts a new ext4 on `disk`.
on_image() {
    need mkfs.ext4
    mkdir disk
    truncate -s 16M image
    mkfs.ext4 -q -I 256 "$@" image
    mount -o loop image disk 2>/dev/null || skip "cannot mount"
}

pinned_files() {
    on_image
    cp -a old disk/live
    echo text >disk/live/log
    chattr +a disk/live/log
    expect 1 vpatch --replace disk/live patch
    said "'log' is immutable or append-only.*--in-place"
    chattr +i disk/live/bin/app
    expect 1 vpatch --in-place disk/live patch
    said "'bin/app' is immutable"
    chattr -i disk/live/bin/app
    vpatch --in-place disk/live patch
    cmp disk/live/bin/app new/bin/app
    # Neither one leftover can be deleted, nor the other renamed.
    cp -a old disk/other
    mkdir disk/.other.vpatch-{new,even}
    touch disk/.other.vpatch-{new,even}/{.vpatch-mark,file}
    chattr +i disk/.other.vpatch-{new,even/file}
    expect 0 vpatch -q --replace disk/other patch
    equal "$(grep -c 'is left beside it' "$ERR")" 2
    same_tree disk/other new
}

test_immutable_files() {
    need_linux_calls
    need chattr
    make_trees
    with_mounts pinned_files
}

encrypted() {
    local way key
    on_image -O encrypt
    key=$(random_bytes 1 64 | xfs_io -c add_enckey disk 2>/dev/null) || skip "cannot mount"
    for way in --replace --in-place; do
        mkdir "disk/live$way"
        xfs_io -c "set_encpolicy ${key##* }" "disk/live$way"
        cp -a old/. "disk/live$way"
        vpatch "$way" "disk/live$way" patch second
        same_tree "disk/live$way" newer
        equal "$(find "disk/live$way" ! -type l -exec lsattr -d {} + | awk '{print $1 ~ /E/}' | sort -u)" 1
    done
    umount disk
    [[ $(grep -ac 'a secret text' image) == 0 ]]
}

test_encryption_is_kept() {
    need_linux_calls
    need xfs_io chattr
    make_trees
    seq -f 'a secret text %g' 1000 >new/secret
    vdiff -f old new patch
    cp -a new newer
    echo more >>newer/secret
    vdiff new newer second
    with_mounts encrypted
}

in_a_project() {
    local way
    mkdir disk
    truncate -s 300M image
    mkfs.xfs -q image
    mount -o loop image disk 2>/dev/null || skip "cannot mount"
    for way in --replace --in-place; do
        mkdir "disk/live$way"
        chattr +P -p 42 "disk/live$way"
        cp -a old/. "disk/live$way"
        vpatch "$way" "disk/live$way" patch
        same_tree "disk/live$way" new
        equal "$(find "disk/live$way" ! -type l -exec lsattr -dp {} + | awk '{print $1}' | sort -u)" 42
    done
}

test_project_is_kept() {
    need_linux_calls
    need mkfs.xfs chattr
    make_trees
    with_mounts in_a_project
}

without_case() {
    local way device
    mkdir disk
    truncate -s 16M image
    mkfs.exfat image >/dev/null
    device=$(losetup -f --show image 2>/dev/null) || skip "cannot mount"
    # shellcheck disable=SC2064
    trap "umount disk; losetup -d $device" EXIT
    mount.exfat-fuse "$device" disk >/dev/null 2>&1 || skip "cannot mount"
    for way in --replace --in-place; do
        cp -r old disk/live
        echo mine | tee disk/live/Res/mine >disk/live/NOTES
        expect 1 vpatch "$way" disk/live patch
        grep -qi "'NOTES' .* in the way" "$ERR"
        rm disk/live/notes
        mv disk/live/spelt disk/live/x
        mv disk/live/x disk/live/SPELT
        expect 0 vpatch "$way" disk/live patch
        equal "$(cd disk/live && find . -type f -printf '%f\n' | sort -f | xargs)" 'file mine notes song spelt'
        equal "$(cat disk/live/{song,spelt,res/file,res/mine} | xargs)" 'song two file mine'
        [[ $(ls disk/live) == *empty*song* ]]
        # In place, a folder that has to stay keeps its spelling.
        [[ $way == --in-place || $(ls disk/live) == *res* ]]
        expect 0 vpatch "$way" disk/live patch
        said 'already the new version'
        rm -r disk/live
        empty ls -A disk
    done
}

test_file_system_without_case_modes_or_links() {
    need mkfs.exfat mount.exfat-fuse
    mkdir -p old/{Res,Empty} new/{res,empty}
    echo file | tee old/Res/file >new/res/file
    echo song | tee old/Song >new/song
    echo one >old/spelt
    echo two | tee new/notes >new/spelt
    vdiff old new patch
    with_mounts without_case
}

through_fuse() {
    local before
    mkdir view
    bindfs back view 2>/dev/null || skip "cannot mount"
    trap 'umount view' EXIT
    chmod u+s back/live/flat/file-1
    before=$(stat -c '%i %a' back/live/flat/file-1)
    ASAN_OPTIONS=detect_leaks=0 strace -qqo trace -e trace=fsync,syncfs vpatch --replace view/live patch
    equal "$(stat -c '%i %a' back/live/flat/file-1)" "$before"
    [[ $(grep -c ^syncfs trace) == 0 ]]
    at_most 8 "$(grep -c ^fsync trace)"
}

test_fuse_is_synced_file_by_file() {
    need bindfs strace
    mkdir back
    many_files back/live 200 one
    many_files new 200 two
    vdiff back/live new patch
    with_mounts through_fuse
}

test_only_an_updates_own_leftovers_are_deleted() {
    make_trees
    mkdir .old.vpatch-new
    echo precious >.old.vpatch-new/file
    expect 0 vpatch -q --replace old patch
    said "'.old.vpatch-kept' is left beside it"
    equal "$(<.old.vpatch-kept/file)" precious
    mv old .old.vpatch-old
    expect 0 vpatch --replace old patch
    said 'already the new version'
    only_files old new patch .old.vpatch-kept
}

test_lock_of_root_and_unreadable_folder_above() {
    need_root
    make_trees
    mkdir above
    cp -a old above/live
    become_user
    install -m 600 /dev/null above/.live.vpatch-lock
    chmod 311 above
    user_vpatch --replace above/live patch
    same_tree above/live new
    equal "$(ls -A above)" live
    chown 0 above
    expect 0 user_vpatch --replace above/live patch
    said 'already the new version'
    vdiff new old back
    expect 1 user_vpatch --replace above/live back
    said 'Permission denied.*--in-place'
    user_vpatch --in-place above/live back
    same_tree above/live old
}

run_tests "$@"
