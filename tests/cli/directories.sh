#!/usr/bin/env bash
# Directory patches: what they carry, what they cost and what they refuse.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

test_every_kind_of_entry_becomes_every_other() {
    local from to kinds=(nothing file empty folder hollow link)
    make_entry() {
        case $2 in
        file) echo "$1" >"$1" ;;
        empty) : >"$1" ;;
        folder) mkdir "$1" && echo "$1" >"$1/inner" ;;
        hollow) mkdir "$1" ;;
        link) ln -s "../$1" "$1" ;;
        esac
    }
    mkdir old new
    for from in "${kinds[@]}"; do
        for to in "${kinds[@]}"; do
            make_entry "old/$from-$to" "$from"
            make_entry "new/$from-$to" "$to"
        done
    done
    tree_trip
}

test_empty_trees() {
    mkdir old new
    vdiff old new patch
    vpatch old patch out
    same_tree out new
}

test_names_are_bytes() {
    local name
    mkdir old new
    for name in 'a b' $'line\nbreak' $'\xff\xfe' '-rf' '*' "\\" '...' "$(printf 'n%.0s' {1..255})"; do
        mkdir "old/$name" "new/$name"
        echo one >"old/$name/$name"
        echo two >"new/$name/$name"
        ln -s -- "$name" "new/$name/link"
    done
    tree_trip
    name=$(printf 'o%.0s' {1..255})
    vpatch old patch "$name"
    same_tree "$name" new
}

test_modes_survive_any_umask() {
    mkdir -p old/{shut,sticky} new/{shut,sticky}
    echo text | tee {old,new}/{tool,secret,shut/file} >/dev/null
    chmod 755 new/tool
    chmod 400 new/secret
    chmod 555 new/shut
    chmod 1777 new/sticky
    chmod 750 new
    umask 077
    tree_trip
    equal "$(stat -c %a old/tool)" 644
}

test_symlinks_are_not_followed() {
    mkdir old new outside
    mkfifo outside/would-be-refused
    ln -s ../outside old/away
    ln -s "$PWD/outside" new/away
    ln -s loop new/loop
    vdiff old new patch
    ln -s old alias
    vpatch alias patch out
    same_tree out new
}

test_patch_ignores_times_owners_and_the_order_of_creation() {
    make_trees
    mkdir again
    (cd new && find . -mindepth 1 -maxdepth 1 | sort -r | xargs cp -Rt ../again)
    touch -d 2001-01-01 again/bin/app again/etc
    chown -R 12345 again 2>/dev/null || true
    vdiff -T1 old again second
    cmp patch second
}

test_rearranged_contents_cost_almost_nothing() {
    mkdir -p old/from new/to
    random_bytes 1 200000 | tee old/renamed >new/now-called-this
    random_bytes 2 200000 | tee old/from/moved >new/to/moved
    random_bytes 3 200000 | tee old/duplicated new/duplicated new/second >new/to/third
    random_bytes 4 200000 >old/split
    split -b 70000 old/split new/part-
    random_bytes 5 200000 >old/from/edited
    edited 6 old/from/edited >new/to/other-name
    tree_trip
    at_most "$(size_of patch)" 500
}

test_new_contents_are_paid_for_once() {
    mkdir -p old new/{a,z}
    random_bytes 1 100000 | tee new/a/library >new/z/library
    tree_trip
    at_most "$(size_of patch)" 100400
}

test_patch_is_as_small_as_that_of_tars() {
    local n
    mkdir old new
    for n in {1..20}; do
        random_bytes "$n" $((n * 3000)) >"old/file-$n"
        random_bytes $((n + 100)) 2000 | cat - "old/file-$n" >"new/file-$n"
    done
    vdiff old new patch
    vdiff <(tar -cC old .) <(tar -cC new .) tars
    at_most $((100 * $(size_of patch))) $((102 * $(size_of tars)))
}

test_holes_stay_holes() {
    mkdir old new
    truncate -s 20M new/image
    (($(stat -c %b new/image) < 100)) || skip "this file system has no holes"
    vdiff -1 old new patch
    vpatch old patch out
    cmp out/image new/image
    at_most "$(stat -c %b out/image)" 100
}

test_special_files_are_refused_by_name() {
    mkdir -p old new/run
    mkfifo new/run/pipe
    expect 5 vdiff old new patch
    said "^vdiff: new: 'run/pipe' is a FIFO.*--exclude"
    vdiff --exclude=pipe old new - >/dev/null
    rm new/run/pipe
    perl -MSocket -e 'socket my $s, AF_UNIX, SOCK_STREAM, 0; bind $s, pack_sockaddr_un "old/s" or die'
    expect 5 vdiff old new patch
    said "^vdiff: old: 's' is a socket"
    rm old/s
    only_files old new
    mknod new/null c 1 3 2>/dev/null || return 0
    expect 5 vdiff old new patch
    said "'null' is a device"
}

test_wrong_tree_is_named() {
    make_trees
    rm old/gone/file
    flip_bit old/etc/defaults 3
    echo more >>old/bin/app
    ln -sfn elsewhere old/run
    cp -a old saved
    expect 3 vpatch old patch out
    said "old: .*: 'bin/app' has changed, 'etc/defaults' has changed, 'gone/file' is missing, 'run' has changed;"
    expect 3 vpatch --replace old patch
    said "'gone/file' is missing"
    same_tree old saved
    only_files old new patch saved
}

test_wrong_files_of_a_large_tree_are_named() {
    many_files old 300 one
    many_files new 300 two
    vdiff old new patch
    flip_bit old/flat/file-7 3
    flip_bit old/2/file-222 9
    expect 3 vpatch --check old patch
    said ": '2/file-222' has changed, 'flat/file-7' has changed;"
    rm -r old/flat
    expect 3 vpatch --check old patch
    said "'flat/file-1' is missing.*, and at least [0-9]+ more; use"
}

test_other_things_do_not_pass_for_old_files() {
    make_trees
    mv old/etc/defaults real
    ln -s ../../real old/etc/defaults
    expect 3 vpatch old patch out
    said "'etc/defaults' has changed"
    rm old/etc/defaults
    mkfifo old/etc/defaults
    expect 3 vpatch old patch out
    said "'etc/defaults' has changed"
}

test_modes_of_old_do_not_matter() {
    make_trees
    chmod -R g+w old
    vpatch old patch out
    same_tree out new
    vpatch --replace old patch
    same_tree old new
}

test_new_output_leaves_unknown_files_out() {
    make_trees
    mkdir old/logs
    echo text | tee old/logs/today old/etc/local old/added >/dev/null
    mkfifo old/bin/pipe
    vpatch old patch out
    same_tree out new
    equal "$(stat -c %h out/etc/defaults)" 1
}

test_wrong_kind_of_patch() {
    make_trees
    expect 3 vpatch new patch out
    said 'already the new version'
    expect 3 vpatch old/bin/app patch out
    said 'patch is for a directory'
    vdiff old/bin/app new/bin/app file.patch
    expect 3 vpatch old file.patch out
    said 'patch is for a file'
    expect 2 vdiff --format=vcdiff old new other
    only_files old new patch file.patch
}

test_failure_leaves_nothing() {
    make_trees
    expect 4 vpatch old - out < <(head -c -3 patch)
    expect 5 vpatch --max-output=30000 old patch out
    (ulimit -f 8 && expect 1 vpatch old patch out)
    expect 1 vpatch old patch missing/out
    only_files old new patch
}

test_existing_output() {
    make_trees
    mkdir -p "out/$(printf 'd/%.0s' {1..300})" spared
    ln -s ../spared out/link
    touch spared/file plain
    expect 1 vpatch old patch out
    expect 4 vpatch -f old <(head -c -3 patch) out
    [[ -d out/d ]]
    (ulimit -n 64 && vpatch -f old patch out)
    vpatch -f old patch plain
    same_tree out new
    same_tree plain new
    only_files old new patch out spared plain
    [[ -f spared/file ]]
}

test_patch_and_output_inside_the_trees() {
    make_trees
    vdiff old new new/inside
    mv new/inside old/inside
    cmp patch old/inside
    vpatch old old/inside old/out
    same_tree old/out new
    (cd old && vpatch --replace . inside)
    cmp patch old/inside
    cmp old/bin/app new/bin/app
}

test_depth_limit() {
    local deep
    deep=$(printf 'level/%.0s' {1..255})
    mkdir -p "old/$deep" "new/$deep"
    echo text >"new/${deep}file"
    (ulimit -n 64 && tree_trip)
    mkdir -p "new/${deep}one/more"
    expect 5 vdiff -f old new patch
    said '256 levels'
}

test_many_files_on_few_descriptors() {
    many_files old 1000 one
    many_files new 1000 two
    mv new/flat new/moved
    ulimit -n 64
    tree_trip
}

test_info_and_dump() {
    make_trees
    chmod 600 new/etc/defaults
    vdiff -f old new patch
    expect 0 vpatch --info - < <(cat patch)
    printed '^added +added/file \(file, 6 bytes'
    printed '^changed bin/app \(file, 30000 bytes, mode 755 -> file, 30015 bytes'
    printed '^changed etc/defaults \(file, 9 bytes, mode 644 -> file, 9 bytes, mode 600'
    printed '^removed gone/file \(file, 9 bytes'
    equal "$(grep -cE '^(added|removed|changed) ' "$OUT")" 6
    expect 0 vpatch --info --json patch
    equal "$(json old_size) $(json new_size) $(json patch_size)" "30018 30030 $(size_of patch)"
    expect 0 vpatch --dump patch
    printed '^(copy source|mend) '
}

test_output_that_must_not_be_overwritten() {
    local name
    make_trees
    mkfifo pipe
    ln -s pipe to-pipe
    ln -s /dev/fd/1 to-output
    for name in pipe to-pipe to-output; do
        expect 2 vpatch -f old patch "$name"
        said 'cannot be written to a device or pipe'
    done
    for name in old/bin old/bin/app; do
        expect 2 vpatch -f old patch "$name"
        said 'would destroy the old version'
    done
}

test_existing_output_is_cleared_of_a_killed_run() {
    make_trees
    vpatch old patch out
    touch .out.vpatch-lock
    expect 1 vpatch old patch out
    said 'already exists.*all that is in it \(use -f\)'
    only_files old new patch out
}

run_tests "$@"
