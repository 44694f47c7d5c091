#!/usr/bin/env bash
# Uses an installed copy as its users would. `make installcheck` names the folders in the environment.
: "${DESTDIR=}" "${bindir:?}" "${libdir:?}" "${mandir:?}" "${datadir:?}" "${pkgconfigdir:?}"
VDIFF_BUILD=$DESTDIR$bindir
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/../cli/lib.sh"

SYMBOLS=$SOURCE/tests/install/symbols.txt

flags() {
    PKG_CONFIG_PATH=$DESTDIR$pkgconfigdir PKG_CONFIG_SYSROOT_DIR=$DESTDIR pkg-config "$@" vdiff
}

need_shared_library() {
    [[ ${shared:?} == yes ]] || skip 'configured without the shared library'
}

# run_example COMMAND...: the command compiles example.c.
run_example() {
    awk '/^```/ { inside = $0 == "```c"; next } inside' "$SOURCE/doc/api.md" >example.c
    "$@" -Wall -Wextra -Wpedantic -Werror -o example
    LD_LIBRARY_PATH=$DESTDIR$libdir expect 0 ./example
    printed 'over the sleeping dog\.$'
}

test_commands_work() {
    make_pair
    round_trip old new
}

test_manuals_and_completion_are_there() {
    local name
    for name in vdiff vpatch; do
        grep -qi "^\.TH.*$name" "$DESTDIR$mandir/man1/$name.1"
        # shellcheck source=/dev/null
        (source "$DESTDIR$datadir/bash-completion/completions/$name" && complete -p "$name" >"$OUT")
    done
}

test_pkg_config_knows_the_version() {
    expect 0 vdiff --version
    printed " $(flags --modversion)"
}

test_library_exports_the_listed_symbols() {
    need_shared_library
    nm -D --defined-only "$DESTDIR$libdir/libvdiff.so.1" | awk '$2 != "A" { print $3 }' | sort |
        diff "$SYMBOLS" -
}

test_header_declares_the_listed_symbols() {
    local options
    read -ra options < <(flags --cflags)
    echo '#include <vdiff.h>' | cc "${options[@]}" -E - | grep -o 'vdiff_[a-z0-9_]*(' | tr -d '(' |
        sort | diff <(sed 's/@.*//' "$SYMBOLS" | sort) -
}

test_example_runs_as_c_and_cxx() {
    local options
    need_shared_library
    read -ra options < <(flags --cflags --libs)
    run_example cc -std=c99 example.c "${options[@]}"
    expect 0 readelf -d example
    printed 'NEEDED.*libvdiff\.so\.1'
    run_example c++ -std=c++11 -x c++ example.c "${options[@]}"
}

test_example_links_statically() {
    local options
    [[ ${static:?} == yes ]] || skip 'configured without the static library'
    read -ra options < <(flags --static --cflags --libs)
    run_example cc example.c "${options[@]/#-lvdiff/-l:libvdiff.a}"
}

run_tests "$@"
