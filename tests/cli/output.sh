#!/usr/bin/env bash
# The destination is whole or untouched, whatever happens, and nothing else is left.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

test_existing_output_needs_force() {
    make_pair
    echo precious >out
    expect 1 vpatch old patch out
    said '^vpatch: out: it already exists; .*use -f'
    expect 1 vdiff old new out
    said '^vdiff: out: it already exists; .*use -f'
    expect 3 vpatch -f new patch out
    equal "$(<out)" precious
    vpatch -f old patch out
    cmp out new
    only_files old new patch out
}

test_a_symlink_to_where_standard_output_goes_is_an_ordinary_name() {
    make_pair
    ln -s report link
    vpatch -f --json old patch link >report
    cmp link new
    equal "$(json format report)" native
}

test_output_that_is_an_input() {
    local input name
    make_pair
    cksum old new patch >sums
    for input in old new patch; do
        ln -sf "$input" soft
        ln -f "$input" hard
        for name in "$input" "./$input" soft hard; do
            if [[ $input != patch ]]; then
                expect 2 vdiff -f old new "$name"
                said "the output is the same file as the input $input"
            fi
            if [[ $input != new ]]; then
                expect 2 vpatch -f old patch "$name"
                said "the output is the same file as the input $input"
            fi
        done
    done
    expect 2 vpatch old patch old
    said 'use --replace'
    expect 2 bash -c 'vpatch old patch - >>old'
    expect 2 bash -c 'vpatch -f - patch old <old'
    expect 2 vpatch --replace patch patch
    cksum old new patch | cmp - sums
}

test_output_that_holds_or_is_part_of_an_input() {
    mkdir a b out
    echo one >a/file
    echo two >b/file
    expect 2 vdiff -f a b b/file
    said 'the output is a file of the input b'
    equal "$(<b/file)" two
    vdiff a b out/patch
    expect 2 vpatch -f a out/patch out
    said 'the output holds the input out/patch'
    expect 2 vpatch -f a out/patch a/
    said 'same directory.*--replace'
    expect 2 vpatch a out/patch -
    [[ -s out/patch ]]
}

test_unusable_output_names_under_quiet() {
    make_pair
    expect 1 vdiff -q old new nowhere/out
    said '^vdiff: nowhere/out: its folder nowhere does not exist'
    expect 1 vpatch -q old patch nowhere/out
    said '^vpatch: nowhere/out: its folder nowhere does not exist'
    expect 1 vpatch -qf old patch .
    said 'it is a directory'
    expect 1 vpatch -q old patch out/
    said '^vpatch: out/: it ends in a slash; name the file'
    expect 1 vpatch -q old patch old/out
    expect 1 vpatch -q old patch ''
    only_files old new patch
}

test_longest_name() {
    local name
    make_pair
    name=$(printf 'n%.0s' $(seq "$(getconf NAME_MAX .)"))
    vpatch old patch "$name"
    cmp "$name" new
}

test_force_replaces_a_symlink_not_its_target() {
    make_pair
    echo precious >other
    ln -s other out
    ln -s nothing dangling
    expect 1 vpatch old patch dangling
    vpatch -f old patch out
    cmp out new
    equal "$(<other)" precious
    only_files old new patch other out dangling
}

test_a_symlink_to_standard_output_is_written_through() {
    make_pair
    ln -s /dev/fd/1 link
    vpatch -f old patch link >out
    cmp out new
    [[ -L link ]]
}

test_file_size_limit() {
    make_pair 300000
    echo precious >out
    expect 1 bash -c 'ulimit -f 100; vpatch -f old patch out'
    said '^vpatch: out: .*File too large'
    expect 1 bash -c 'ulimit -f 100; vdiff -f /dev/null new out'
    said '^vdiff: out: .*File too large'
    equal "$(<out)" precious
    only_files old new patch out
}

test_full_disk() {
    make_pair 300000
    mkdir small
    unshare -rm mount -t tmpfs tmpfs small 2>/dev/null || skip "cannot mount a private tmpfs"
    expect 0 unshare -rm bash -c '
        mount -t tmpfs -o size=128k tmpfs small && echo precious >small/out || exit
        vpatch -f old patch small/out; echo $?
        vdiff -f /dev/null new small/out; echo $?
        ls -A small; cat small/out'
    equal "$(<"$OUT")" $'1\n1\nout\nprecious'
    equal "$(grep -c 'small/out: .*No space left' "$ERR")" 2
}

test_full_standard_output() {
    local command
    [[ -c /dev/full ]] || skip "there is no /dev/full"
    make_pair
    for command in 'vdiff old new -' 'vdiff --verify old new -' 'vpatch old patch -' \
        'vpatch --info patch' 'vpatch --dump patch' 'vdiff --help'; do
        expect 1 bash -c "$command >/dev/full"
        said 'standard output: .*No space left'
    done
}

test_synced_before_and_after_the_rename() {
    make_pair
    strace -o calls true 2>/dev/null || skip "strace is missing or cannot trace"
    ASAN_OPTIONS=detect_leaks=0 strace -o calls -e 'trace=/^(fsync|rename.*)$' vpatch -f old patch out
    equal "$(grep -Eo '^(fsync|rename)' calls | xargs)" 'fsync rename fsync'
}

test_sparse_image_stays_sparse() {
    make_pair
    truncate -s 40M old new
    (($(du -k new | cut -f1) < 1000)) || skip "this file system has no holes"
    vdiff -1f old new patch
    vpatch old patch out
    cmp out new
    at_most "$(du -k out | cut -f1)" 1000
    { vpatch old patch - && echo more; } >redirected
    echo more | cat new - | cmp - redirected
    at_most "$(du -k redirected | cut -f1)" 1000
}

run_tests "$@"
