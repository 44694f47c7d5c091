#!/usr/bin/env bash
# The example of doc/format.md is a real patch, and does what the page says.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

test_the_documented_example() {
    local page=$SOURCE/doc/format.md
    sed -n 's/^    OLD: //p' "$page" >old
    sed -n 's/^    NEW: //p' "$page" >new
    perl -ne 'print pack "(H2)*", split " ", $1 if /^    ([0-9A-F ]+)\|/' "$page" >./patch
    equal "$(size_of patch)" 76
    vpatch old patch - | cmp - new
    equal "$(vpatch --dump patch | grep -v '^#')" "$(sed -n '/lists it as:/,$s/^    //p' "$page")"
}

run_tests "$@"
