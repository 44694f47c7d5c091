#!/usr/bin/env bash
# Updating a directory under its own name: unknown files, chains, and runs that are killed.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

# add_unknown_files TREE
add_unknown_files() {
    mkdir -p "$1"/{logs/archive,gone}
    echo text | tee "$1"/{logs/today,etc/local,gone/notes} >/dev/null
    ln -s today "$1/logs/latest"
    mkfifo "$1/logs/pipe"
    chmod 600 "$1/etc/local"
    chmod 2750 "$1/logs"
    chmod 500 "$1/logs/archive"
}

# Leaves `before` and `after`: the two trees with the same unknown files.
make_live_trees() {
    make_trees
    mv old before
    mv new after
    add_unknown_files before
    add_unknown_files after
}

test_unknown_files_are_kept() {
    make_live_trees
    cp -a before live
    exec 3>>live/logs/today
    touch -d @1000000000 live/logs
    vpatch --replace live patch
    same_tree live after
    equal "$(stat -c %Y live/logs)" 1000000000
    echo later >&3
    equal "$(xargs <live/logs/today)" 'text later'
    expect 0 vpatch --replace live patch
    said 'already the new version'
    only_files before after patch live
}

test_unknown_folder_merges_with_a_new_one() {
    make_trees
    mkdir old/added
    echo text | tee old/added/mine >new/added/mine
    vpatch --replace old patch
    same_tree old new
}

test_unknown_file_in_the_way_stops_everything() {
    local obstacle
    make_trees
    rm -r new/etc
    echo text >new/etc
    vdiff -f old new patch
    for obstacle in added added/file added/file/deeper etc/local; do
        cp -a old live
        mkdir -p "$(dirname "live/$obstacle")"
        echo mine >"live/$obstacle"
        cp -a live saved
        expect 1 vpatch --replace live patch
        said "live: '${obstacle%/deeper}' .* in the way"
        same_tree live saved
        rm -r live saved
        only_files old new patch
    done
}

test_patch_that_only_adds_or_deletes_or_sets_a_mode() {
    local step
    mkdir small
    echo text >small/file
    cp -a small large
    echo text >large/extra
    cp -a small strict
    chmod 600 strict/file
    cp -a small live
    for step in 'small large' 'large small' 'small strict' 'strict small'; do
        vdiff -f "${step% *}" "${step#* }" patch
        expect 0 vpatch --replace live patch
        silent
        same_tree live "${step#* }"
        expect 0 vpatch --replace live patch
        said 'already the new version'
    done
    vdiff -f large small patch
    echo edited >live/extra
    expect 3 vpatch --replace live patch
    said "'extra' has changed"
    vdiff small strict second
    expect 3 vpatch --replace live patch second
    said "'extra' has changed"
}

test_symlink_to_the_tree_is_followed() {
    make_trees
    ln -s old current
    vpatch --replace current/ patch
    equal "$(readlink current)" old
    same_tree old new
}

test_owners_are_kept() {
    make_live_trees
    chown -Rh 12345:23456 before 2>/dev/null || skip "only root can give files away"
    chown 222:333 before/logs before/bin/app
    vpatch --replace before patch
    equal "$(find before ! \( -user 12345 -group 23456 \) -printf '%P %U:%G\n' | sort | xargs)" \
        'bin/app 222:333 logs 222:333'
}

test_read_only_folders_without_root() {
    local notes
    make_live_trees
    chmod -R a-w before after
    mkdir -p old new
    cp -a before/{bin,run} old
    cp -a after/{bin,run} new
    chmod a-w old new
    vdiff -f old new patch
    become_user
    # This one cannot be given a second name.
    ((EUID != 0)) || chown 0:0 before/gone/notes
    notes=$(stat -c '%i %u' before/gone/notes)
    user_vpatch before patch out
    same_tree out new
    user_vpatch --replace before patch
    same_tree before/bin new/bin
    same_tree before/logs after/logs
    equal "$(stat -c '%i %u' before/gone/notes)" "$notes"
    equal "$(stat -c %a before)" 555
    only_files before after old new patch out vpatch
}

test_umask_that_shuts_out_the_owner() {
    local mask
    make_live_trees
    vdiff before/bin after/bin forth
    vdiff after/bin before/bin back
    for mask in 177 277 777; do
        cp -a before "live-$mask"
    done
    become_user
    for mask in 177 277 777; do
        (umask "$mask" && user_vpatch --replace "live-$mask" patch &&
            user_vpatch before/bin forth back forth "out-$mask" &&
            TMPDIR=. user_vpatch --check before/bin forth back)
        same_tree "live-$mask" after
        same_tree "out-$mask" after/bin
    done
}

test_new_version_needs_no_permission_to_write() {
    make_trees
    vdiff {old,new}/bin/app file.patch
    become_user
    chmod a-w . {old,new}/bin
    expect 0 user_vpatch --replace new patch
    said 'already the new version'
    expect 0 user_vpatch --replace new/bin/app - < <(cat file.patch)
    said 'already the new version'
    expect 1 user_vpatch --replace old patch
    said 'Permission denied.*use --in-place'
    expect 1 user_vpatch --replace old/bin/app file.patch
    said 'use --in-place'
}

test_mount_point_can_be_the_new_version_but_not_become_it() {
    local mount='mount -t tmpfs none live'
    make_trees
    mkdir live
    unshare -m mount -t tmpfs none live 2>/dev/null || skip "cannot mount"
    expect 0 unshare -m sh -c "$mount && cp -a new/. live && vpatch --replace live patch"
    said 'already the new version'
    expect 1 unshare -m sh -c "$mount && cp -a old/. live && vpatch --replace live patch"
    said 'it is a mount point'
}

test_mount_inside_the_tree_is_refused() {
    make_trees
    mkdir old/data
    unshare -m mount -t tmpfs none old/data 2>/dev/null || skip "cannot mount"
    unshare -m sh -c 'mount -t tmpfs none old/data && touch old/data/file &&
        ! vpatch --replace old patch && test -f old/data/file' 2>"$ERR"
    said "'data' is on a mount of its own"
    only_files old new patch
}

make_releases() {
    local n
    mkdir v0
    random_bytes 1 20000 >v0/app
    for n in 1 2 3 4; do
        mkdir "v$n"
        edited "$n" "v$((n - 1))/app" >"v$n/app"
        echo "$n" >"v$n/only-in-$n"
        echo same >"v$n/same"
        vdiff "v$((n - 1))" "v$n" "p$n"
    done
}

test_chain() {
    make_releases
    vpatch v0 p1 <(cat p2) p3 p4 out
    same_tree out v4
    mkdir scratch
    TMPDIR=$PWD/scratch vpatch --check v0 p1 p2 p3 p4
    rmdir scratch
    expect 3 vpatch v0 p1 p3 p4 other
    said 'p3: .*missing'
    expect 3 vpatch v0 p2 p1 other
    said 'p1: .*belongs before p2'
    expect 3 vpatch v0 p1 p1 other
    said 'p1: it starts from the same version as p1'
    vdiff v1/app v2/app file.patch
    expect 3 vpatch v0 p1 file.patch other
    said '^vpatch: file.patch: it is for a file'
    rm file.patch
    expect 3 vpatch v1 p1 p2 other
    said 'already had 1 of'
    expect 4 vpatch v0 p1 p2 <(head -c -3 p3) p4 other
    only_files v{0..4} p{1..4} out
}

test_chain_skips_what_the_tree_has_had() {
    local n
    make_releases
    for n in 0 1 2 3 4; do
        cp -a "v$n" live
        echo mine >live/settings
        expect 0 vpatch --json --replace live p1 p2 p3 p4
        equal "$(json patches_skipped)" "$n"
        rm live/settings
        same_tree live v4
        rm -r live
    done
    only_files v{0..4} p{1..4}
}

test_two_runs_at_once() {
    local n runs=()
    make_live_trees
    for n in 1 2 3 4; do
        vpatch -q --replace before patch &
        runs+=($!)
    done
    for n in "${runs[@]}"; do
        wait "$n"
    done
    same_tree before after
    only_files before after patch
}

# kill_at_each CALLS [STRACE_OPTION...]: kills vpatch on entering the first, the second and many a
# later one of these system calls, runs it again, and prints the state that each kill left.
kill_at_each() {
    local call n code
    need_strace
    describe before >before.txt
    describe after >after.txt
    export ASAN_OPTIONS=detect_leaks=0
    mkdir site
    for call in $1; do
        for ((n = 1, code = 1; code != 0; n += 1 + n / 3)); do
            cp -a before site/live
            code=0
            { strace -qqo /dev/null "${@:2}" -e "inject=?$call:signal=KILL:when=$n" \
                vpatch -T1 --replace site/live patch; } 2>/dev/null || code=$?
            ((code == 0 || code == 137)) || fail "exit $code at $call $n"
            if [[ ! -e site/live ]]; then
                echo aside
            elif describe site/live | cmp -s - before.txt; then
                echo old
            else
                # An unknown folder may still be on its way.
                diff -r -x logs site/live after >&2
                echo new
            fi
            vpatch -q --replace site/live patch
            describe site/live | cmp - after.txt
            equal "$(ls -A site)" live
            chmod -R u+w site
            rm -r site/live
        done
    done
}

test_kill_at_any_moment() {
    local states='new old'
    make_live_trees
    grep -q '^#define VD_POSIX_ONLY' "$BUILD/config.h" && states='aside new old'
    kill_at_each 'mkdirat write linkat fchmod renameat renameat2 unlinkat' >states
    equal "$(sort -u states | xargs)" "$states"
}

test_kill_where_folders_cannot_be_exchanged() {
    make_live_trees
    kill_at_each 'renameat' -e 'inject=?renameat2:error=EINVAL' >states
    equal "$(uniq states | xargs)" 'old aside new'
}

test_tree_that_was_moved_aside_is_not_lost() {
    make_trees
    mv old .live.vpatch-old
    mkdir .live.vpatch-new live
    touch live/newcomer
    expect 1 vpatch --replace live patch
    said "old version beside it as '.live.vpatch-old'"
    rm -r live
    vpatch --replace live patch
    same_tree live new
    only_files new patch live
}

run_tests "$@"
