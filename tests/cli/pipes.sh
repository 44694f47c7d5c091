#!/usr/bin/env bash
# Pipes, descriptors and terminals.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

# Prints a file in small, uneven writes.
dribble() {
    perl -0777 -ne '$| = 1; while (length) {
        print substr $_, 0, 1 + rand 700, ""; select undef, undef, undef, 0.0002 }' "$1"
}

test_piped_inputs_give_the_same_patch() {
    make_pair
    mkdir spool
    export TMPDIR=$PWD/spool
    vdiff <(dribble old) <(dribble new) - | cmp - patch
    dribble old | vdiff - new - | cmp - patch
    dribble new | vdiff old /dev/stdin - | cmp - patch
    vdiff old - - <new | cmp - patch
    dribble old | vpatch - <(dd if=patch bs=1 status=none) - | cmp - new
    empty ls -A spool
}

test_missing_spool_folder() {
    make_pair
    TMPDIR=$PWD/nowhere expect 1 vdiff old <(cat new) out
    said 'TMPDIR'
    TMPDIR=$PWD/nowhere expect 1 vdiff --verify old new -
    said 'TMPDIR'
}

test_verify_with_pipes_on_every_side() {
    make_pair
    vdiff --verify <(cat old) <(cat new) - | cmp - patch
    vdiff --verify old - checked < <(cat new)
    cmp checked patch
}

test_patch_applies_as_it_arrives() {
    random_bytes 1 1000000 >piece
    # Each copy is scrambled differently, so that the patch is as long as NEW.
    perl -0777 -ne 'for my $key (1 .. 24) { print $_ ^ chr($key) x length }' piece >new
    vdiff -1 /dev/null new patch
    mkfifo started
    exec 4<>started
    # The end of the patch is held back until there is output.
    { head -c -100 patch && read -r -t 60 <&4 && tail -c 100 patch; } |
        TMPDIR=$PWD/nowhere vpatch /dev/null - - |
        { dd bs=1 count=1 status=none && echo >&4 && cat; } | cmp - new
}

test_special_outputs_are_written_in_place() {
    make_pair
    mkfifo fifo
    vpatch old patch fifo &
    cmp fifo new
    wait $!
    [[ -p fifo ]]
    vpatch old patch /dev/fd/3 3>third
    cmp third new
    echo first >appended
    vdiff old new /dev/fd/1 >>appended
    echo first | cat - patch | cmp - appended
    # Through a link, so that a faulty build replaces only that.
    ln -s /dev/null null
    expect 0 vdiff old new null
    expect 0 vpatch -f old patch null
    [[ -L null ]]
}

test_closed_standard_error_does_not_reach_the_output() {
    make_pair
    vpatch --progress old patch out <&- >&- 2>&-
    cmp out new
}

# on_terminal COMMAND
on_terminal() {
    script -qec "$1" /dev/null
}

need_terminal() {
    on_terminal true >/dev/null 2>&1 || skip "script cannot make a terminal"
}

test_patch_stays_off_a_terminal() {
    need_terminal
    make_pair
    expect 2 on_terminal 'vdiff -f old new -'
    printed 'a patch is not written to a terminal'
    expect 2 on_terminal 'vpatch old - out'
    printed 'a patch is not read from a terminal'
}

test_progress_shows_on_a_terminal_after_a_second() {
    local late='(head -c -10 patch; sleep 1.5; tail -c 10 patch) | vpatch'
    need_terminal
    # More than a pipe holds, so that the second starts only when vpatch is at work.
    random_bytes 1 100000 >old
    random_bytes 2 1500000 | cat - old >new
    vdiff -1 old new patch
    on_terminal "$late -q old - quiet" >quiet.screen &
    bash -c "$late old - logged" 2>log &
    expect 0 on_terminal "$late old - out"
    wait
    printed 'patching +[0-9]+% \[[# ]+\] [0-9.]+ [KMG]?i?B/s +[0-9]+:[0-9]{2} left'
    [[ $(<"$OUT") == *$' \r' ]] || fail "the bar was not removed"
    cmp quiet new
    cmp logged new
    empty cat quiet.screen log
}

test_progress_on_request() {
    make_pair
    expect 0 vdiff --progress --verify -f old new patch
    grep -q '^diffing 100% .*/s .* left$' "$ERR"
    grep -q '^verifying 100% ' "$ERR"
    expect 0 vpatch --progress old patch -
    grep -q '^patching 100% ' "$ERR"
    cmp "$OUT" new
}

# Without -f, so that a faulty build cannot replace the link in /dev.
test_dev_stdin_as_output_is_the_descriptor() {
    make_pair
    vpatch old patch /dev/stdin 0>out
    cmp out new
    expect 1 vdiff old new /dev/stdin <out
    said '^vdiff: /dev/stdin: cannot write'
    cmp out new
}

run_tests "$@"
