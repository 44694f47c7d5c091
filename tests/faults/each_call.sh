#!/usr/bin/env bash
# Fails each allocation, read and write of a command in turn. Every run must end with the right
# result, or with an error and the folder as it was; and none may leak. FAULT_STRIDE=N
# fails only every Nth, for builds that are slow to start.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

export ASAN_OPTIONS=verify_asan_link_order=0:exitcode=99

# attempt KIND NUMBER COMMAND...: runs it in work/, with NEW in a pipe. Sets `status` and `calls`.
attempt() {
    local blocks bytes
    status=0
    : >report
    (cd work && TMPDIR=$PWD FAULT_KIND=$1 FAULT_AT=$2 FAULT_REPORT=../report \
        LD_PRELOAD=$BUILD/tests/faults/inject.so exec "${@:3}" <<<"$NEW_TEXT") >"$OUT" 2>"$ERR" ||
        status=$?
    read -r calls blocks bytes <report || fail "$*: ended abruptly with $status: $(<"$ERR")"
    ((blocks == 0 && bytes == 0)) || fail "$*: leaked $blocks blocks and $bytes mapped bytes"
}

work_is() {
    diff -r --no-dereference "$1" work >difference
}

reset_work() {
    rm -rf work
    cp -a before work
}

judge() {
    if ((status == 0)); then
        [[ $1 != write ]] || fail "$*: a failed write went unreported"
        work_is after || fail "$*: succeeded with another result: $(<difference)"
        reset_work
    elif ((status != 1)) || [[ ! -s $ERR ]]; then
        fail "$*: exit $status, where 1 and a message are due: $(<"$ERR")"
    elif grep -Eq 'running (this|it) again|repeat it to finish' "$ERR"; then
        (cd work && "${@:3}") 2>"$ERR" || fail "$*: a second run failed: $(<"$ERR")"
        work_is after || fail "$*: a second run did not finish the job: $(<difference)"
        reset_work
    elif ! work_is before; then
        # Syncing the folder is the one step that comes after publishing.
        { grep -Eq 'cannot sync (its|the) folder' "$ERR" && work_is after; } ||
            fail "$*: left damage or litter: $(cat "$ERR" difference)"
        reset_work
    fi
}

# sweep RESULT COMMAND...: the command runs in a copy of before/, and must leave RESULT as `out`.
sweep() {
    local kind number errors=0
    rm -rf after
    cp -a before after
    rm -rf after/out
    cp -a "$1" after/out
    shift
    reset_work
    for kind in allocation read write; do
        for ((number = 1; ; number += ${FAULT_STRIDE:-1})); do
            attempt "$kind" "$number" "$@"
            ((calls >= number)) || break
            judge "$kind" "$number" "$@"
            errors=$((errors + status))
        done
        { ((status == 0)) && work_is after; } || fail "$*: went wrong with no fault: $(<"$ERR")"
        reset_work
    done
    ((errors > 0)) || fail "$*: no fault had any effect"
    echo "$*: $errors faults gave a clean error"
}

# sweep_both OLD NEW VDIFF_OPTION...
sweep_both() {
    vdiff -qf "${@:3}" "$1" "$2" patch
    sweep patch vdiff -f "${@:3}" "../$1" "../$2" out
    sweep "$2" vpatch -qf "../$1" ../patch out
}

set_up() {
    local status calls
    mkdir before work
    echo 'an earlier result' >before/out
    seq 1 3000 >old
    echo "$NEW_TEXT" >new
    vdiff old new patch
    attempt allocation 0 vpatch --info ../patch
    ((calls > 0)) || skip 'faults need a 64-bit glibc 2.34, and no sanitizer linked into the commands'
}

NEW_TEXT=$(seq 200 3500 | sed 's/77$/seventy/')

test_native_format() {
    set_up
    sweep_both old new -1
    sweep_both old new -9
}

test_large_inputs_on_threads() {
    set_up
    seq 1 700000 >old
    sed 's/7777/8/' old >new
    sweep_both old new -T2
}

test_other_formats() {
    local format
    set_up
    for format in vcdiff xdelta3 bsdiff tiny; do
        sweep_both old new "--format=$format"
    done
    : >old
    sweep_both old new --format=lzfu
}

test_pipes_and_verifying() {
    set_up
    sweep patch vdiff -f --verify ../old - out
}

test_chains_and_replacing() {
    set_up
    sed 's/5$/five/' new >newer
    vdiff new newer second
    sweep newer vpatch -f ../old ../patch ../second out
    cp old before/out
    sweep newer vpatch --replace --sha256="$(sha256sum <newer | cut -c1-64)" out ../patch ../second
}

test_looking_into_a_patch() {
    set_up
    sweep before/out vpatch --check ../old ../patch
    sweep before/out vpatch --info --json ../patch
}

test_directories() {
    set_up
    mkdir -p old.tree/a new.tree/b
    cp old old.tree/a/file
    cp new new.tree/b/file
    ln -s b new.tree/a
    rm before/out
    sweep_both old.tree new.tree
    cp -a old.tree before/out
    sweep new.tree vpatch --replace out ../patch
    sweep new.tree vpatch --in-place out ../patch
}

test_trees_with_attributes() {
    set_up
    mkdir old.tree new.tree
    cp old old.tree/file
    cp new new.tree/file
    ln new.tree/file new.tree/link
    rm before/out
    sweep_both old.tree new.tree --preserve=times,links --exclude='*.o'
}

test_archives() {
    set_up
    gzip -n old new
    sweep_both old.gz new.gz
    gzip -dk new.gz
    vdiff -f --contents old.gz new.gz patch
    sweep new vpatch -qf ../old.gz ../patch out
}

test_in_place() {
    set_up
    vdiff -f --in-place=1M old new patch
    sweep patch vdiff -f --in-place=1M ../old ../new out
    cp old before/out
    sweep new vpatch --in-place out ../patch
}

test_tiny_in_place() {
    set_up
    sweep_both old new --format=tiny --in-place=16k
}

run_tests "$@"
