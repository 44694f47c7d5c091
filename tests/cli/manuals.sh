#!/usr/bin/env bash
# --help, the man pages and the completion agree with each other and with the commands.
# shellcheck source=tests/cli/lib.sh
. "$(dirname "$0")/lib.sh"

options_in() {
    grep -Eo -- '(^| )--?[a-zA-Z][a-z-]*' | tr -d ' ' | sort -u
}

help_options() {
    "$1" --help | sed -n '/^Options:/,/^$/p' | cut -c1-27 | options_in
}

# The headings of the tagged paragraphs in a section of a man page.
man_tags() {
    sed -n "/^\.SH $2/,/^\.SH/p" "$SOURCE/doc/$1.1" | sed -n '/^\.T[PQ]/{n;p;}' | sed 's/\\-/-/g; s/"/ /g'
}

# completions WORD...: what bash offers for the last word.
completions() {
    # shellcheck source=/dev/null
    . "$SOURCE/src/completion.bash"
    COMP_WORDS=("$@")
    COMP_CWORD=$(($# - 1))
    COMPREPLY=()
    "$(complete -p "$1" | sed 's/.*-F \([^ ]*\).*/\1/')" "$1"
    printf '%s\n' "${COMPREPLY[@]}"
}

test_same_options_everywhere() {
    local command
    for command in vdiff vpatch; do
        help_options "$command" | grep -qx -- --json
        equal "$(man_tags "$command" OPTIONS | options_in)" "$(help_options "$command")"
        equal "$(completions "$command" - | options_in)" "$(help_options "$command")"
    done
}

test_same_values_everywhere() {
    local option values value
    for option in --format --matcher --parse --compat; do
        expect 2 vdiff "$option=?"
        values=$(sed 's/.*choose from //; s/auto, //; s/,//g' "$ERR")
        equal "$(completions vdiff "$option" = | xargs)" "$values"
        equal "$(completions vdiff "$option" '' | xargs)" "$values"
        for value in $values; do
            vdiff --help | grep -- "$option" | grep -qw "$value"
            grep -Eq "^\.BR? $value\b" "$SOURCE/doc/vdiff.1"
        done
    done
    equal "$(completions vdiff --format = v)" vcdiff
    equal "$(completions vdiff --preserve = times,l)" times,links
    equal "$(completions vpatch --preserve = | xargs)" 'xattrs setuid'
    equal "$(completions vdiff --in-place = 2)" 256M
    empty completions vdiff --in-place ''
    empty completions vpatch -- -
}

test_json_keys_are_documented() {
    mkdir old new
    ln -s $'\xff' new/$'\xfe'
    need setfattr
    need_linux_calls
    touch new/$'\xfd'
    ln new/$'\xfd' new/$'\xff'
    setfattr -n user.$'\xfc' -v 1 new/$'\xfd' 2>/dev/null || skip "this file system has no attributes"
    {
        vdiff --json --preserve=times,links,xattrs old new patch
        vpatch --json --info patch
        vpatch --json old patch out
    } | grep -Eo '"[a-z_]+":' | tr -d '":' | sort -u >keys
    equal "$(man_tags vpatch JSON | grep -Eo '\b[a-z_]+\b' | sort -u)" "$(<keys)"
}

test_man_pages_are_well_formed() {
    need groff
    expect 0 groff -man -t -ww -z "$SOURCE/doc/vdiff.1" "$SOURCE/doc/vpatch.1"
    silent
}

run_tests "$@"
