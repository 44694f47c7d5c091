#!/usr/bin/env bash
# vpatch --in-place on real files, a full tmpfs and loop devices, with real kills.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/compat/pairs.sh
. "$SOURCE/tests/compat/pairs.sh"

JOURNAL=.file.vpatch-journal
KEPT=.file.vpatch-patch

# make_swapped [SIZE [VDIFF_OPTION...]]: old, a copy of it in file, new with the halves swapped, and
# the patch. Its promise makes for many batches.
make_swapped() {
    local size=${1:-2000000}
    random_bytes 1 "$size" >old
    { tail -c $((size / 2)) old && echo more && head -c $((size / 2)) old; } >new
    vdiff -q --in-place=96K "${@:2}" old new patch
    cp old file
}

differs() {
    ! cmp -s -n "${3:-$(size_of "$2")}" "$1" "$2"
}

# interrupt TARGET VPATCH_ARGUMENT...: leaves TARGET between old and new, by kill -9. Standard input
# is the patch, through a pipe.
interrupt() {
    kill_at pwrite64 8 "$1" vpatch -q --in-place "${@:2}" < <(cat patch)
    differs "$1" old
    differs "$1" new
}

# Runs the calling test again in a mount namespace of its own, and then ends it.
isolate() {
    [[ -z ${ISOLATED:-} ]] || return 0
    unshare --mount true 2>/dev/null || skip "cannot make a mount namespace"
    ISOLATED=1 VDIFF_BUILD=$BUILD unshare --mount bash "$SOURCE/tests/cli/in_place.sh" \
        "${FUNCNAME[1]}" >"$OUT" && exit 0
    grep -q ^SKIP "$OUT" && skip "$(sed 's/^[^:]*:[^:]*: //' "$OUT")"
    fail "$(<"$OUT")"
}

# small_disk BYTES: mounts a tmpfs on disk.
small_disk() {
    [[ $(getconf PAGESIZE) == 4096 ]] || skip "tmpfs does not count in pages of 4 KiB"
    mkdir disk
    mount -t tmpfs -o size="$1" tmpfs disk || skip "cannot mount a tmpfs"
    trap 'umount disk' EXIT
}

pages() {
    echo $((($1 + 4095) / 4096 * 4096))
}

test_keeps_the_inode_and_leaves_nothing() {
    local level inode
    make_pair 300000
    for level in 1 5 9; do
        vdiff -qf "-$level" old new patch
        cp old file
        ln -f file link
        inode=$(stat -c %i file)
        expect 0 vpatch --in-place file patch
        silent
        cmp link new
        equal "$(stat -c %i file)" "$inode"
    done
    expect 0 vpatch --in-place file patch
    said 'already the new version'
    only_files old new patch file link
}

test_chain_skips_what_is_had() {
    make_pair
    edited 3 new >newer
    vdiff new newer second
    cp old file
    expect 3 vpatch --in-place file second patch
    expect 4 vpatch --in-place --sha256="$(sha256sum <new | cut -c-64)" file patch second
    head -c -1 second >short
    expect 4 vpatch --in-place file patch short
    cmp file old
    vpatch --in-place --sha256="$(sha256sum <newer | cut -c-64)" file patch <(cat second)
    cmp file newer
    cp new file
    expect 0 vpatch --json --in-place file patch second
    equal "$(json patches_skipped)" 1
    cmp file newer
    only_files old new newer patch second short file
}

test_refusals_touch_nothing() {
    local format
    make_pair
    cp old file
    touch -d 2001-01-01 file
    for format in bsdiff vcdiff tiny; do
        vdiff -f --format="$format" old new other
        expect 5 vpatch --in-place file other
        said 'only a native patch.*--replace'
    done
    vdiff -f new old other
    edited 4 old >stranger
    expect 3 vpatch --in-place stranger patch
    head -c -5 patch >other
    expect 4 vpatch --in-place file - < <(cat other)
    expect 5 vpatch --in-place --max-output=1K file patch
    expect 2 vpatch --in-place --journal=file file patch
    expect 1 vpatch --in-place --journal=stranger file patch
    said 'it exists, and is not a journal'
    expect 1 vpatch --in-place --journal=/dev/no-such-partition file patch
    [[ ! -e /dev/no-such-partition ]]
    cmp file old
    equal "$(date -r file +%Y)" 2001
    only_files old new patch file other stranger
}

test_patch_that_unpacks_is_refused() {
    need gzip
    seq 100000 | gzip -n >file
    seq 2 100001 | gzip -n >new
    vdiff -q file new patch
    expect 5 vpatch --in-place file patch
    said 'unpacks.*--unpack=none'
    vdiff -qf --in-place file new patch
    vpatch --in-place file patch
    cmp file new
}

test_kills_at_random() {
    local round pid delay
    make_swapped
    for round in {1..6}; do
        cp old file
        for delay in 0.0$round 0.00$round 0.02 0.0$((round + 2)); do
            vpatch -q --in-place file patch &
            pid=$!
            sleep "$delay"
            kill -9 "$pid" 2>/dev/null || true
            wait "$pid" 2>/dev/null || true
        done
        vpatch -q --in-place file patch
        cmp file new
        only_files old new patch file
    done
}

test_unfinished_update_stops_all_else() {
    make_swapped
    interrupt file file patch
    at_most "$(size_of $JOURNAL)" $((96 * 1024))
    equal "$(stat -c %a $JOURNAL)" 600
    cp file mixed
    cp $JOURNAL saved
    ln -s file link
    vdiff -q old new other

    expect 3 vpatch link patch out
    said 'unfinished.*--in-place'
    expect 3 vpatch --replace file patch
    said unfinished
    expect 3 vpatch --check file patch
    said unfinished
    expect 3 vpatch --in-place --journal=elsewhere file patch
    said unfinished
    expect 3 vpatch --in-place file other
    said 'different patch'
    flip_bit file 100
    flip_bit file $((8 * 1500000))
    expect 3 vpatch --in-place file patch
    said 'has been changed'
    cmp $JOURNAL saved

    cat mixed >file
    vpatch --in-place link patch
    cmp file new
    only_files old new patch file mixed saved link other
}

test_patch_from_a_pipe_is_kept() {
    make_swapped
    interrupt file file -
    cmp $KEPT patch
    expect 3 vpatch --check file patch
    said "kept as '.*/$KEPT'"
    expect 3 vpatch --in-place file - < <(echo other)
    said 'different patch'
    vpatch --in-place file - < <(cat patch)
    cmp file new

    cp old file
    interrupt file file -
    vpatch --in-place file $KEPT
    cmp file new

    cp old file
    interrupt file --journal=named file -
    vpatch --in-place --journal=named file - < <(:)
    cmp file new
    only_files old new patch file
}

test_two_runs_at_once() {
    local first
    make_swapped 500000
    vpatch -q --in-place file patch &
    first=$!
    vpatch -q --in-place file patch
    wait "$first"
    cmp file new
    only_files old new patch file
}

test_running_program_is_refused() {
    local pid
    cp "$(command -v bash)" file
    cp file old
    { cat old && echo more; } >new
    vdiff -q old new patch
    mkfifo started
    ./file -c 'echo >started; read -r <started' &
    pid=$!
    read -r <started
    (: >>file) 2>/dev/null && echo >started && skip "this system lets a running program be written"
    expect 1 vpatch --in-place file patch
    echo >started
    wait "$pid"
    said 'running.*--replace'
    cmp file old
}

test_privileges_are_off_until_the_end() {
    need_linux_calls
    need setcap getcap
    make_swapped
    setcap cap_net_raw=ep file 2>/dev/null || skip "cannot set capabilities"
    chmod 6755 file
    vpatch --in-place file patch
    equal "$(stat -c %a file) $(getcap file)" '6755 file cap_net_raw=ep'

    cat old >file
    interrupt file file patch
    equal "$(stat -c %a file)" 755
    vpatch --in-place file patch
    cmp file new
    equal "$(stat -c %a file)" 6755
}

test_planted_journal_is_not_used() {
    make_pair
    cp old file
    echo precious >victim
    ln -s victim $JOURNAL
    ln -s victim $KEPT
    expect 1 vpatch --in-place file - < <(cat patch)
    said 'it is a symlink'
    rm $JOURNAL
    ln victim $JOURNAL
    expect 1 vpatch --in-place file patch
    said 'hard links'
    rm $JOURNAL
    mkfifo $JOURNAL
    expect 1 vpatch --in-place file patch
    vpatch --check file patch
    rm $JOURNAL
    cmp file old
    vpatch --in-place file - < <(cat patch)
    equal "$(<victim)" precious
}

test_journal_of_another_user_is_not_used() {
    [[ $EUID == 0 ]] || skip "needs root"
    make_swapped
    chmod 4755 file
    interrupt file file patch
    chown 12345 $JOURNAL
    expect 1 vpatch --in-place file patch
    said 'belongs to another user'
    # The file's owner may finish an update through root, but gains nothing by the journal.
    chown 12345 file
    expect 0 vpatch -q --in-place file patch
    said 'not put back'
    cmp file new
    equal "$(stat -c %a file)" 755
}

test_holes_stay_holes() {
    truncate -s 20M old
    [[ $(stat -c %b old) -lt 100 ]] || skip "this file system has no holes"
    cp old new
    echo middle | dd of=new bs=1M seek=10 conv=notrunc status=none
    truncate -s 30M new
    vdiff -q old new patch
    cp old file
    vpatch --in-place file patch
    cmp file new
    at_most "$(stat -c %b file)" 256
}

test_need_is_stated() {
    make_swapped
    expect 0 vpatch --info --json patch
    equal "$(json in_place_spare)" $((96 * 1024))
    at_most "$(size_of patch)" 200
    expect 0 vdiff -f --json old new patch
    cp "$OUT" made
    expect 0 vpatch --info --json patch
    equal "$(json in_place_spare)" "$(json in_place_spare made)"
    at_most "$(json in_place_spare)" $((96 * 1024))
    expect 2 vdiff -f --in-place=8K old new patch
    said 'the journal alone needs'
    expect 0 vdiff -f --json --in-place --compat=1.0 old new patch
    equal "$(json needs_version)" 1.0
}

test_nearly_full_disk() {
    isolate
    make_swapped
    small_disk $(($(pages "$(size_of new)") + 96 * 1024))
    cp old disk/file
    head -c 80K old >disk/filler
    expect 1 vpatch --in-place disk/file patch
    said 'not enough space'
    cmp disk/file old
    rm disk/filler
    expect 1 vpatch --replace disk/file patch

    # What is left of the disk fills up meanwhile, and the update has its space already.
    interrupt disk/file disk/file patch
    cat old >disk/filler 2>/dev/null || true
    vpatch --in-place disk/file patch
    cmp disk/file new
    equal "$(ls -A disk)" $'file\nfiller'
}

test_holes_to_fill_count_as_space() {
    need_linux_calls
    isolate
    truncate -s 4M old
    { random_bytes 1 1048576 && head -c 3M old; } >new
    vdiff -q old new patch
    small_disk 512K
    truncate -s 4M disk/file
    expect 1 vpatch --in-place disk/file patch
    said 'not enough space'
    cmp disk/file old
    mount -o remount,size=1100K disk
    vpatch --in-place disk/file patch
    cmp disk/file new
}

# Each gets the space that it says it needs, and no more.
test_kept_patches_of_every_release() {
    local kept pair larger count=0
    isolate
    small_disk 4096
    for kept in "$SOURCE"/tests/compat/patches/*; do
        base64 -d "$kept" >./patch
        vpatch --info --json patch >"$OUT"
        [[ $(json format) == native && $(json in_place_spare) != null ]] || continue
        pair=$(pair_of "$kept")
        make_kept_pair "$pair"
        larger=$(($(json old_size) > $(json new_size) ? $(json old_size) : $(json new_size)))
        mount -o remount,size=$(($(pages "$larger") + $(json in_place_spare))) disk
        cp "$pair.old" disk/file
        vpatch -q --in-place disk/file patch || fail "${kept##*/} does not apply in place"
        cmp disk/file "$pair.new"
        rm disk/file
        count=$((count + 1))
    done
    at_most 20 "$count"
}

device='' small='' tiny=''

test_partitions() {
    isolate
    make_swapped
    { cat old && head -c 3M /dev/zero | tr '\0' x; } | head -c 3M >device.img || true
    head -c 128K old >small.img
    head -c 24K old >tiny.img
    cp device.img untouched
    trap 'losetup --detach $device $small $tiny' EXIT
    device=$(losetup --find --show device.img 2>/dev/null) || skip "cannot attach a loop device"
    small=$(losetup --find --show small.img)
    tiny=$(losetup --find --show tiny.img)

    expect 2 vpatch --in-place "$device" patch
    said '--journal'
    expect 2 vpatch --in-place --journal=device.img "$device" patch
    said overlap
    expect 1 vpatch --in-place --journal="$tiny" "$device" patch
    said 'not enough space for its journal, which needs [0-9]+ bytes'
    cmp "$device" untouched

    interrupt "$device" --journal="$small" "$device" -
    vpatch --in-place --journal="$small" "$device" - < <(:)
    # The backing file has only what was synced.
    cmp -n "$(size_of new)" device.img new
    cmp -i "$(size_of new)" device.img untouched
    expect 0 vpatch --in-place --journal="$small" "$device" patch
    said 'already the new version'

    vdiff -q new old back
    vpatch --in-place --journal=journal "$device" back
    cmp -n "$(size_of old)" device.img old
    [[ ! -e journal ]]
}

run_tests "$@"
