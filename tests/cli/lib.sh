# shellcheck shell=bash
# Shared by the tests of the commands. A test sources this file, defines functions named test_*,
# and ends with `run_tests "$@"`. Each function runs in an empty folder of its own, with the built
# commands on PATH, and fails when any command in it does.
#
# From the build folder, `bash ../tests/cli/NAME.sh [FUNCTION...]` runs one script or part of it.

set -u -o pipefail
export LC_ALL=C
umask 022

SOURCE=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=${VDIFF_BUILD:-$PWD}
PATH=$BUILD:$PATH
SANDBOX=$(mktemp -d)
trap 'chmod -R u+rwx "$SANDBOX"; rm -rf "$SANDBOX"' EXIT
# What the command under the last `expect` wrote.
OUT=$SANDBOX/stdout
ERR=$SANDBOX/stderr
export SOURCE

fail() {
    echo "failed: $*" >&2
    exit 1
}

# Fails the current function from any depth of subshells.
abandon() {
    : >"$SANDBOX/abandoned"
    fail "$@"
}

# Ends the current function without failing it.
skip() {
    echo "$*" >"$SANDBOX/skipped"
    exit 77
}

# need PROGRAM...
need() {
    local program
    for program; do
        command -v "$program" >/dev/null || skip "$program is not installed"
    done
}

need_linux_calls() {
    grep -q PACKAGE_VERSION "$BUILD/config.h"
    ! grep -q '^#define VD_POSIX_ONLY' "$BUILD/config.h" || skip "this build has no Linux calls"
}

need_root() {
    ((EUID == 0)) || skip "only root can do this"
}

# The leak checker cannot run under a tracer.
need_strace() {
    need strace
    strace -qqo /dev/null true 2>/dev/null || skip "cannot trace"
    export ASAN_OPTIONS=detect_leaks=0
}

# Sanitizers and emulators reserve far more address space than the commands do.
need_ulimit_v() {
    { (ulimit -v 262144 && vpatch --version) >/dev/null; } 2>/dev/null ||
        skip "this build cannot run under ulimit -v"
}

# with_mounts FUNCTION: runs it in a mount namespace of its own.
with_mounts() {
    unshare -m mount -t tmpfs none . 2>/dev/null || skip "cannot mount"
    OUT=$OUT ERR=$ERR SANDBOX=$SANDBOX unshare -m bash -eu -o pipefail -c "$(declare -f); $1"
}

# expect CODE COMMAND...
expect() {
    local wanted=$1 code=0
    shift
    "$@" >"$OUT" 2>"$ERR" || code=$?
    [[ $code == "$wanted" ]] || fail "exit $code instead of $wanted from: $*"$'\n'"$(<"$ERR")"
}

# kill_at CALL N PATH COMMAND...: kills it as it enters its Nth such call on PATH.
kill_at() {
    need_strace
    expect 137 strace -fqqo /dev/null -P "$(realpath "$3")" -e inject="$1:signal=KILL:when=$2" \
        "${@:4}"
}

# pause_at CALL N PATH COMMAND...: returns when it has stopped, just after its Nth such call on PATH.
pause_at() {
    local calls=$SANDBOX/calls
    need_strace
    : >"$calls"
    strace -fo "$calls" -P "$(realpath "$3")" -e trace="$1" -e inject="$1:signal=STOP:when=$2" \
        "${@:4}" 2>"$SANDBOX/paused" &
    tracer=$!
    until [[ $(<"$calls") =~ ([0-9]+)\ +---\ stopped ]]; do
        kill -0 "$tracer"
        sleep 0.02
    done
    paused=${BASH_REMATCH[1]}
    trap 'kill -KILL "$paused"' EXIT
}

# unpause CODE: lets that command go on, and is `expect` for it.
unpause() {
    local code=0
    trap - EXIT
    kill -CONT "$paused"
    wait "$tracer" || code=$?
    mv "$SANDBOX/paused" "$ERR"
    [[ $code == "$1" ]] || fail "exit $code instead of $1 after the pause"$'\n'"$(<"$ERR")"
}

# said REGEX: the last `expect` wrote one line to standard error, and it matches.
said() {
    [[ $(<"$ERR") =~ $1 && $(<"$ERR") != *$'\n'* ]] || fail "wanted one line with '$1': $(<"$ERR")"
}

# printed REGEX: it wrote a line that matches to standard output.
printed() {
    grep -Eq -- "$1" "$OUT" || fail "wanted '$1' in: $(<"$OUT")"
}

silent() {
    [[ ! -s $OUT && ! -s $ERR ]] || fail "wanted silence: $(cat "$OUT" "$ERR")"
}

# equal ACTUAL WANTED
equal() {
    [[ -n $2 ]] || fail "nothing to compare '$1' with; if that is meant, use empty"
    [[ $1 == "$2" ]] || fail "'$1' instead of '$2'"
}

# empty COMMAND...: it succeeds, and prints nothing.
empty() {
    local output
    output=$("$@") || fail "exit $? from: $*"
    [[ -z $output ]] || fail "wanted nothing from '$*': $output"
}

# at_most ACTUAL LIMIT
at_most() {
    [[ "$1 $2" =~ ^\ *-?[0-9]+\ +[0-9]+$ ]] || fail "'$1' and '$2' are not two numbers"
    (($1 <= $2)) || fail "$1 is more than $2"
}

# only_files NAME...: the current folder holds these and nothing else, hidden or not.
only_files() {
    equal "files: $(shopt -s dotglob nullglob && printf '%s\n' *)" "files: $(printf '%s\n' "$@" | sort)"
}

# A missing file ends the whole test, even from inside $(...).
size_of() {
    local size
    size=$(wc -c <"$1") || abandon "no size for $1"
    echo $((size))
}

# json KEY[.KEY...] [FILE]: a value of the JSON in FILE, by default the last standard output.
json() {
    perl -MJSON::PP -0777 -e '
        my @keys = split /\./, shift;
        my $value = decode_json(<>);
        for (@keys) {
            (ref $value eq "ARRAY" ? $_ < @$value : exists $value->{$_}) or die "no key $_\n";
            $value = ref $value eq "ARRAY" ? $value->[$_] : $value->{$_};
        }
        print defined $value && !ref $value ? $value
            : JSON::PP->new->canonical->allow_nonref->encode($value)' "$1" "${2:-$OUT}" ||
        abandon "no JSON value for $1"
}

# random_bytes SEED SIZE: the same bytes on every machine.
random_bytes() {
    perl -e '
        srand shift;
        for (my $left = shift; $left > 0; $left -= 4096) {
            print substr pack("N*", map { rand 2**32 } 1 .. 1024), 0, $left;
        }' "$1" "$2"
}

# edited SEED FILE: prints FILE with an insertion, a deletion and a few changed bytes.
edited() {
    perl -0777 -e '
        srand shift;
        my $data = <>;
        substr $data, rand length $data, 0, pack "C*", map { rand 256 } 1 .. 40;
        substr $data, rand length $data, 25, "";
        vec($data, rand length $data, 8) ^= 1 + rand 255 for 1 .. 5;
        print $data' "$1" "$2"
}

# flip_bit FILE BIT: in place.
flip_bit() {
    perl -0777 -pi -e "vec(\$_, $2, 1) ^= 1" "$1"
}

# make_pair [SIZE]: creates old, new and the patch between them.
# shellcheck disable=SC2120
make_pair() {
    random_bytes 1 "${1:-20000}" >old
    edited 2 old >new
    vdiff old new patch
}

# round_trip OLD NEW [VDIFF_OPTION...]: leaves the patch in trip.patch.
round_trip() {
    vdiff -qf "$1" "$2" trip.patch "${@:3}"
    vpatch -q "$1" trip.patch - | cmp - "$2"
}

run_tests() {
    local name code names=("$@") failed=0 passed=0
    [[ -x $BUILD/vpatch ]] || fail "run this in the build folder, or set VDIFF_BUILD"
    (($# > 0)) || mapfile -t names < <(compgen -A function test_)
    for name in "${names[@]}"; do
        mkdir "$SANDBOX/$name"
        (
            set -eE
            trap 'echo "failed: ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND" >&2' ERR
            cd "$SANDBOX/$name"
            "$name"
        ) </dev/null
        code=$?
        if [[ -e $SANDBOX/abandoned ]]; then
            rm "$SANDBOX/abandoned"
            code=1
        fi
        case $code in
        0) echo "pass: $name" && passed=1 ;;
        77) echo "SKIP: $name: $(<"$SANDBOX/skipped")" ;;
        *) echo "FAIL: $name" && failed=1 ;;
        esac
    done
    ((failed == 0)) || exit 1
    ((passed == 1)) || exit 77
}
