#!/usr/bin/env bash
# Signals, and files that change under a running command.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# start COMMAND...: runs it on the FIFO `slow`, with the signals that a terminal would allow, and
# feeds it more of the file `feed` than a pipe holds, so that it is then in the middle of its work.
start() {
    rm -f slow
    mkfifo slow
    perl -e '$SIG{$_} = "DEFAULT" for qw(INT HUP PIPE); exec @ARGV' "$@" 2>"$ERR" &
    running=$!
    exec 3>slow
    head -c 1200000 feed >&3
}

# finish CODE: feeds it the rest, and expects this exit code.
finish() {
    local code=0
    tail -c +1200001 feed >&3 || true
    exec 3>&-
    wait "$running" || code=$?
    equal "$code" "$1"
}

make_long_patch() {
    random_bytes 1 100000 >old
    random_bytes 2 1500000 | cat - old >new
    vdiff -1 old new feed
    echo precious >out
}

test_signals_leave_the_destination_alone() {
    local signal command
    make_long_patch
    cp old saved
    for signal in INT TERM HUP; do
        for command in 'vpatch -f old slow out' 'vpatch --replace old slow' 'vdiff -f old slow out'; do
            # shellcheck disable=SC2086
            start $command
            kill -s "$signal" "$running"
            finish $((128 + $(kill -l "$signal")))
            equal "$(<out)" precious
            cmp old saved
            only_files old new feed out slow saved
        done
    done
}

test_signal_while_a_directory_waits_for_its_patch() {
    local code=0
    mkdir old new
    random_bytes 2 1500000 >new/file
    vdiff -1 old new feed
    start vpatch old slow out
    kill -s TERM "$running"
    wait "$running" || code=$?
    equal "$code" 143
    only_files old new feed slow
}

test_ignored_signal_stays_ignored() {
    make_long_patch
    start nohup vpatch -f old slow out >/dev/null
    kill -s HUP "$running"
    finish 0
    cmp out new
}

test_output_that_appears_meanwhile_is_kept() {
    make_long_patch
    start vpatch old slow late
    echo precious >late
    finish 1
    said 'late: it already exists'
    equal "$(<late)" precious
    only_files old new feed out slow late
}

test_input_shrinks_during_a_diff() {
    make_long_patch
    start vdiff -f old slow out
    truncate -s 5000 old
    finish 1
    said '^vdiff: old: it shrank while it was being read'
    equal "$(<out)" precious
    only_files old new feed out slow
}

test_input_is_rewritten_during_a_diff() {
    make_long_patch
    touch -t 200001010000 old
    start vdiff -f old slow out
    printf x 1<>old
    finish 1
    said '^vdiff: old: it changed while it was being read'
    equal "$(<out)" precious
}

test_old_shrinks_during_a_patch() {
    make_long_patch
    start vpatch -f old slow out
    truncate -s 5000 old
    finish 1
    said '^vpatch: old: it shrank while it was being read'
    equal "$(<out)" precious
    only_files old new feed out slow
}

test_replace_keeps_what_was_written_meanwhile() {
    make_long_patch
    start vpatch --replace old slow
    echo precious >>old
    finish 1
    said '^vpatch: old: it changed'
    equal "$(tail -c 9 old)" precious
}

test_replace_keeps_what_was_saved_or_deleted_meanwhile() {
    make_long_patch
    cp old saved
    start vpatch --replace old slow
    mv out old
    finish 1
    said '^vpatch: old: it changed'
    equal "$(<old)" precious
    cp saved old
    start vpatch --replace old slow
    rm old
    finish 1
    only_files new feed slow saved
}

test_replace_notices_a_new_mode_or_a_disguised_edit() {
    make_long_patch
    cp -p old saved
    start vpatch --replace old slow
    chmod 600 old
    finish 1
    equal "$(stat -c %a old)" 600
    cmp old saved
    start vpatch --replace old slow
    # The same byte, so that only the change time can tell.
    head -c 1 saved 1<>old
    touch -r saved old
    finish 1
    said '^vpatch: old: it changed'
}

test_replace_keeps_what_is_saved_at_the_last_moment() {
    need_linux_calls
    make_pair
    # The last call before the exchange writes to the lock.
    pause_at pwrite64 1 .old.vpatch-lock vpatch --replace old patch
    echo precious >saved
    mv saved old
    unpause 1
    equal "$(<old)" precious
    only_files old new patch
}

test_replace_notices_that_the_path_leads_elsewhere() {
    make_long_patch
    mkdir folder
    cp old folder/file
    start vpatch --replace folder/file slow
    mv folder backup
    cp -R backup folder
    finish 1
    cmp backup/file old
    cmp folder/file old
}

test_the_next_run_clears_what_a_kill_left() {
    local call
    need_linux_calls
    make_pair
    need_strace
    for call in renameat2 unlinkat; do
        cp old file
        expect 137 strace -o calls -e inject="$call":signal=KILL:when=1 vpatch --replace file patch
        [[ -e .file.vpatch-file ]]
        vpatch -q --replace file patch
        cmp file new
        only_files old new patch calls file
    done
    # Another program's file, exchanged out just before the kill, is not litter.
    cp old file
    expect 137 strace -o calls -e inject=unlinkat:signal=KILL:when=1 vpatch --replace file patch
    echo precious >saved
    mv saved .file.vpatch-file
    expect 0 vpatch -q --replace file patch
    said 'kept beside it'
    equal "$(cat .vdiff-*)" precious
}

test_the_next_run_syncs_what_a_kill_left_unsynced() {
    make_pair
    kill_at fsync 1 . vpatch --replace old patch
    cmp old new
    expect 0 strace -qqo calls -P "$(realpath .)" -e trace=fsync vpatch --replace old patch
    said 'already the new version'
    grep -q ^fsync calls
}

test_two_updates_of_a_file_take_turns() {
    local second
    make_long_patch
    start vpatch --replace old slow
    vpatch --json --replace old feed >summary 2>notices 3>&- &
    second=$!
    finish 0
    wait "$second"
    equal "$(json patches_skipped summary)" 1
    cmp old new
}

test_closed_pipe_ends_quietly() {
    make_long_patch
    # shellcheck disable=SC2016
    expect 141 perl -e '$SIG{PIPE} = "DEFAULT"; exec @ARGV' \
        bash -o pipefail -c 'vpatch old feed - | true'
    silent
}

run_tests "$@"
