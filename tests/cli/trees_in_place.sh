#!/usr/bin/env bash
# Updating a directory in place, and the order in which updates of trees sync.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

# interrupt ARGUMENT...: kills vpatch when it has replaced the first file of make_trees.
interrupt() {
    need_strace
    need_linux_calls
    expect 137 strace -qqo /dev/null -e inject=renameat2:signal=KILL:when=2 vpatch -T1 --in-place "$@" 2>/dev/null
}

make_trees_with_two_edits() {
    make_trees
    echo one >old/last
    echo two >new/last
    vdiff -f old new patch
}

test_unknown_and_unchanged_paths_are_not_touched() {
    local before paths=(old/etc{,/defaults} old/logs{,/today} old/run)
    make_trees
    mkdir old/logs
    echo text | tee old/logs/today old/gone/notes >/dev/null
    chmod 600 old/etc/defaults
    before=$(stat -c '%i %a %y %z' "${paths[@]}")
    expect 0 vpatch --in-place old patch
    silent
    equal "$(stat -c '%i %a %y %z' "${paths[@]}")" "$before"
    rm -r old/logs old/gone/notes
    rmdir old/gone
    chmod 644 old/etc/defaults
    same_tree old new
    before=$(stat -c %z old)
    expect 0 vpatch --in-place old patch
    said 'already the new version'
    equal "$(stat -c %z old)" "$before"
}

test_a_new_mode_spares_other_names_of_the_file() {
    local inode
    mkdir old
    echo text | tee old/alone >old/shared
    cp -a old new
    chmod 600 new/*
    vdiff old new patch
    ln old/shared snapshot
    inode=$(stat -c %i old/alone)
    vpatch --in-place old patch
    same_tree old new
    equal "$(stat -c %i old/alone) $(stat -c %a snapshot)" "$inode 644"
}

test_refusals_change_nothing() {
    local obstacle
    make_trees
    rm -r new/etc
    echo text >new/etc
    vdiff -f old new patch
    for obstacle in added added/file etc/local; do
        cp -a old live
        mkdir -p "$(dirname "live/$obstacle")"
        echo mine >"live/$obstacle"
        cp -a live saved
        expect 1 vpatch --in-place live patch
        said "'$obstacle' .* in the way"
        same_tree live saved
        rm -r live saved
    done
    cp -a old live
    expect 4 vpatch --in-place live - < <(head -c -3 patch)
    (ulimit -f 8 && expect 1 vpatch --in-place live patch)
    expect 1 vpatch --in-place --journal=new/etc live patch
    said "exists, and is not this tree's"
    touch new/.vpatch-journal
    vdiff -f old new patch
    expect 5 vpatch --in-place live patch
    same_tree live old
}

test_chain() {
    make_trees
    cp -a new newer
    echo text | tee -a newer/added/file newer/bin/app >newer/top
    vdiff new newer second
    cp -a old live
    expect 4 vpatch --in-place live patch <(head -c -3 second)
    same_tree live old
    expect 0 vpatch --json --in-place live patch <(cat second)
    equal "$(json patches_skipped)" 0
    same_tree live newer
    expect 0 vpatch --json --in-place new patch second
    equal "$(json patches_skipped)" 1
    same_tree new newer
}

test_unfinished_update() {
    make_trees_with_two_edits
    vdiff old old other
    cp -a old live
    interrupt live patch
    cmp live/bin/app new/bin/app
    cp -a live saved
    expect 1 vpatch --replace live patch
    said 'unfinished.*--in-place'
    expect 1 vpatch --check live patch
    said 'unfinished.*--in-place'
    expect 1 vpatch live patch out
    said 'unfinished.*--in-place'
    expect 1 vpatch --in-place live other
    said 'unfinished, and with another patch'
    echo edited >live/last
    expect 1 vpatch --in-place live patch
    said "'last' has changed since"
    rm live/last
    vpatch --in-place live patch
    same_tree live new
    # A copy has other inodes, as FAT has after a restart.
    vpatch --in-place saved patch
    same_tree saved new
}

test_edit_to_a_finished_part_is_kept_and_reported() {
    make_trees_with_two_edits
    interrupt old patch
    echo edited >old/etc/defaults
    expect 1 vpatch --in-place old patch
    said 'applied in full, but another program has changed'
    echo edited >new/etc/defaults
    same_tree old new
}

test_damaged_staged_file_is_made_again() {
    make_trees_with_two_edits
    interrupt old patch
    rm "$(grep -rlx two old/.vpatch-staged)"
    vpatch --in-place old patch
    same_tree old new
}

test_journal_elsewhere() {
    make_trees_with_two_edits
    interrupt --journal=journal old patch
    expect 1 vpatch --in-place old patch
    said 'journal elsewhere.*--journal'
    expect 1 vpatch --in-place --journal=wrong old patch
    said 'is not that of its unfinished update'
    cp journal saved
    flip_bit journal 600
    expect 1 vpatch --in-place --journal=journal old patch
    said 'is damaged'
    mv saved journal
    vpatch --in-place --journal=journal old patch
    same_tree old new
    only_files old new patch
}

test_another_users_journal_is_not_followed() {
    ((EUID == 0)) || skip "only root can give files away"
    make_trees_with_two_edits
    interrupt old patch
    chown 12345 old/.vpatch-journal
    expect 1 vpatch --in-place old patch
    said "is another user's"
    equal "$(<old/last)" one
}

test_two_runs_at_once() {
    local n runs=()
    make_trees
    for n in 1 2 3; do
        vpatch -q --in-place old patch &
        runs+=($!)
    done
    for n in "${runs[@]}"; do
        wait "$n"
    done
    same_tree old new
}

# overtake CALL N: stops one run after its Nth such call in the top, lets another do the whole
# update, and expects the first to find the work done. Clears `was_overtaken` if it held the lock.
overtake() {
    rm -rf live
    cp -a old live
    pause_at "$1" "$2" live vpatch -T1 --in-place live patch
    # As if it could not write to the folder above.
    rm -f .live.vpatch-lock
    [[ ! -e live/.vpatch-lock ]] || was_overtaken=
    [[ -z $was_overtaken ]] || vpatch -q --in-place live patch
    unpause 0
    [[ -z $was_overtaken ]] || said 'already the new version'
    diff -r live new
}

# overtake_before_the_lock CALL
overtake_before_the_lock() {
    local n was_overtaken=yes
    vdiff old new patch
    for ((n = 1; ; n++)); do
        overtake "$1" "$n"
        [[ $was_overtaken ]] || break
    done
    ((n > 2)) || fail "the lock was held at call $n already"
}

test_a_run_that_is_overtaken_finds_the_work_done() {
    mkdir old new
    echo one | tee old/{changed,gone,kept} >new/kept
    echo two | tee new/changed >new/added
    overtake_before_the_lock openat
}

test_being_overtaken_is_noticed_when_files_are_only_added() {
    mkdir old new
    echo two >new/added
    overtake_before_the_lock %fstat
}

# Reads a trace, and fails if an update passes a point of no return with anything unsynced.
check_order() {
    perl -ne '
        sub all_synced_but {
            $points++;
            my %rest = %unsynced;
            delete @rest{@_};
            die "not synced: @{[sort keys %rest]} before $_" if %rest;
        }
        next if / = -1 / || /vpatch-lock/;
        my ($call) = /^(\w+)/;
        my @paths = /\d<([^>]*)>/g;
        my @names = /"([^"]*)"/g;
        my $moves = $call =~ /^rename/;
        my $deletes = $call eq "unlinkat";
        if ($call eq "fsync") { delete $unsynced{$paths[0]}; next }
        next if $call eq "openat" && !/O_CREAT/;
        # A journal speaks only of what is on the disk, and is there before it is acted on.
        all_synced_but() if $has_new_journal && ($moves || $deletes);
        $has_new_journal &&= !$moves && !$deletes;
        if ($call eq "openat" && $names[0] =~ /vpatch-swap$/ ||
            $moves && $names[1] =~ /vpatch-(journal|placed|swapped)$/) {
            all_synced_but($names[-1] =~ /(swap|journal)$/ ? $paths[0] : ());
            $has_new_journal = 1;
        }
        all_synced_but() if $moves && $names[0] =~ /vpatch-new$/;
        all_synced_but() if $deletes && $names[0] eq ".vpatch-plan";
        delete $unsynced{"$paths[0]/$names[0]"} if $deletes;
        $unsynced{$paths[0]} = 1 unless $call eq "linkat";
        $unsynced{$paths[1]} = 1 if $moves || $call eq "linkat";
        END { die "too few points\n" if !$? && $points < 5 }' "$@"
}

test_order_of_syncs() {
    local way line needed calls='openat,write,fchmod,mkdirat,symlinkat,linkat,unlinkat,?renameat,renameat2,fsync'
    need_strace
    need_linux_calls
    make_trees_with_two_edits
    mkdir old/logs
    echo text >old/etc/local
    for way in --replace --in-place; do
        cp -a old "live$way"
        strace -qqyo trace -s0 -e "trace=$calls" vpatch -T1 "$way" "live$way" patch
        check_order trace
        # The check can fail: it does so for most syncs, when one is left out.
        needed=0
        while read -r line; do
            sed "${line}d" trace | check_order 2>/dev/null || needed=$((needed + 1))
        done < <(grep -n ^fsync trace | cut -d: -f1)
        at_most "$(grep -c ^fsync trace)" $((needed * 2))
    done
}

run_tests "$@"
