#!/usr/bin/env bash
# Simulated power cuts under updates of a tree. power_cuts.pl has the model of the disk.
# shellcheck source=tests/cli/trees.sh
. "$(dirname "$0")/trees.sh"

# Has every kind of step, and unknown files and folders.
make_versions() {
    need_strace
    need_linux_calls
    mkdir -p old/{bin,gone,to-file} new/{bin,added,to-folder} before
    echo same | tee {old,new}/{same,mode} >/dev/null
    echo one | tee old/{bin/edited,gone/file,to-file/inner,to-folder} >/dev/null
    echo two | tee new/{bin/edited,bin/added,added/file,to-folder/inner,to-file} >/dev/null
    chmod 600 new/mode
    ln -s same old/link
    ln -s mode new/link
    vdiff -1 old new patch
    cp -a old before/live
    mkdir before/live/local-folder
    echo mine | tee before/live/{local-folder/file,bin/local} >/dev/null
    find before -exec touch -h -t 200001010000 {} +
}

# traced [STRACE_OPTION...] COMMAND...
traced() {
    strace -qAyxxo trace -s 65536 \
        -e 'trace=openat,write,fchmod,mkdirat,symlinkat,linkat,unlinkat,?renameat,renameat2,fsync' "$@"
}

# record SYNC VPATCH_ARGUMENT...: traces an update. Unless SYNC is 0, a first run is killed there.
record() {
    rm -rf root trace
    cp -a before root
    (($1 == 0)) || expect 137 traced -e inject="fsync:signal=KILL:when=$1" vpatch -T1 "${@:2}"
    traced vpatch -qT1 "${@:2}"
}

cut_power() {
    perl "$SOURCE/tests/cli/power_cuts.pl" "$(realpath root)" before trace -T1 "$@"
}

# sync_after NAME: the number of the first sync after the trace has renamed something to NAME.
sync_after() {
    perl -nse 's/\\x(..)/chr hex $1/ge; $syncs += /^fsync/;
        if (/^rename.*, "\Q$name\E"/) { print $syncs + 1; exit }' -- -name="$1" trace | grep .
}

# survives 'NAME...' VPATCH_ARGUMENT...: also when it recovers from a kill at its last sync, or on
# either side of the rename to one of these names.
survives() {
    local name sync syncs=()
    make_versions
    record 0 "${@:2}"
    for name in $1; do
        sync=$(sync_after "$name")
        syncs+=($((sync - 1)) "$sync")
    done
    syncs+=("$(grep -c ^fsync trace)")
    for sync in 0 "${syncs[@]}"; do
        record "$sync" "${@:2}"
        cut_power "${@:2}"
    done
}

test_in_place() {
    survives .vpatch-journal --in-place root/live patch
}

test_in_place_with_the_journal_outside() {
    survives '' --in-place --journal=root/journal root/live patch
}

test_replacing() {
    survives live --replace root/live patch
}

test_a_missing_sync_is_noticed() {
    make_versions
    record 0 --in-place root/live patch
    WITHOUT_SYNC=$(sync_after .vpatch-journal) FAULT_STRIDE=1000 \
        expect 1 cut_power --in-place root/live patch
    grep -q '^a power cut .* leaves a mix that is not marked' "$ERR"
    record 0 --in-place root/live patch
    WITHOUT_SYNC=1 FAULT_STRIDE=1 expect 1 cut_power --in-place root/live patch
    grep -q '^a power cut .* makes the next run fail' "$ERR"
}

run_tests "$@"
