# Two trees that differ in times, hard links and setuid bits as well as in contents.
use strict;
use warnings;

sub put {
    my ($path, $text, $mode, $time) = @_;
    open my $file, '>', $path or die "$path: $!";
    print $file $text;
    close $file or die "$path: $!";
    chmod $mode, $path or die "$path: $!";
    utime $time, $time, $path or die "$path: $!";
}

for my $tree ('attributes.old', 'attributes.new') {
    my $new = $tree =~ /new$/ ? 1 : 0;
    mkdir $tree or die "$tree: $!";
    # More distinct times than the format remembers, and then some of them again.
    put("$tree/file$_", "part $_\n", 0644, 1_000_000_000 + $new * 86_400 * ($_ * $_ % 23))
        for 10 .. 29;
    put("$tree/box", "tools, version $new\n", $new ? 04755 : 0755, 1_500_000_000 + $new);
    put("$tree/plain", "unchanged\n", $new ? 0755 : 04755, 0);
    link "$tree/box", "$tree/tool$_" or die "$tree: $!" for 1 .. 3;
    link "$tree/file10", "$tree/same" or die "$tree: $!" if $new;
    chmod 0755, $tree;
    utime 1_600_000_000, 1_600_000_000, $tree;
}
