# Cuts the power under a traced update of a tree, in a model of a disk, and checks each outcome.
# usage: perl power_cuts.pl ROOT BEFORE TRACE VPATCH_ARGUMENT...
#
# The update has turned the folder ROOT, which was like BEFORE, into what it holds now. The tree is
# ROOT/live, and names that start with "local" are unknown to the patch.
#
# Each traced call that changes something is an *operation*. It is atomic, and is safe once every
# file or folder that it changes has been synced. Until then a cut may keep it or lose it, whatever
# becomes of the others, except that it needs the earlier ones on the same name, contents or mode,
# and a folder's removal needs all that emptied it. Each operation is tried both ways: kept alone,
# as early as can be, and lost alone, as late as can be. The outcome is made real in ROOT, with new
# inodes, and the update is run again.
#
# FAULT_STRIDE tries only every so many outcomes. WITHOUT_SYNC leaves out the sync of that number.
use strict;
use warnings;
use File::Path 'remove_tree';

my ($root, $before, $trace, @arguments) = @ARGV;

# ---- Disks: arrays of inodes, each a type, a mode, and names or bytes. The root is the first. ----

sub load {
    my ($disk, $path) = @_;
    my @status = lstat $path or die "$path: $!\n";
    my $inode = { mode => $status[2] & 07777, time => $status[9] };
    my $number = push(@$disk, $inode) - 1;
    if (-l _) {
        @$inode{qw(type bytes)} = ('symlink', readlink $path);
    } elsif (-d _) {
        opendir my $folder, $path or die "$path: $!\n";
        my %names = map { $_ => load($disk, "$path/$_") } grep { !/^\.\.?$/ } readdir $folder;
        @$inode{qw(type names)} = ('folder', \%names);
    } else {
        open my $file, '<', $path or die "$path: $!\n";
        @$inode{qw(type bytes)} = ('file', join '', <$file>);
    }
    return $number;
}

sub disk_of {
    load(my $disk = [], shift);
    return $disk;
}

sub copy_of { [map { +{ %$_, names => { %{ $_->{names} // {} } } } } @{ +shift }] }

# A line for each path that does not match a pattern.
sub describe {
    my ($disk, $hidden, $number, $path) = (@_[0, 1], $_[2] // 0, $_[3] // '');
    my $inode = $disk->[$number];
    return '' if $hidden && $path =~ $hidden;
    return sprintf("%s %s %o %s\n", $path, @$inode{qw(type mode)}, unpack 'H*', $inode->{bytes} // '')
      . join '', map { describe($disk, $hidden, $inode->{names}{$_}, "$path/$_") }
      sort keys %{ $inode->{names} // {} };
}

sub store_file {
    my ($path, $inode) = @_;
    open my $file, '>', $path or die "$path: $!\n";
    # A journal that finds itself at its old inode number trusts all the numbers that it holds.
    if ($inode->{bytes} =~ /^\x89VDTJ.{4}(.{4})/s && unpack('V', $1) == (stat $file)[1] % 2**32) {
        unlink $path;
        return store_file($path, $inode);
    }
    print $file $inode->{bytes};
    close $file or die "$path: $!\n";
    utime $inode->{time}, $inode->{time}, $path if $inode->{time};
}

sub store {
    my ($disk, $number, $path, $stored) = @_;
    my $inode = $disk->[$number];
    return symlink $inode->{bytes}, $path if $inode->{type} eq 'symlink';
    return link $stored->{$number}, $path if $stored->{$number};
    $stored->{$number} = $path;
    if ($inode->{type} eq 'file') {
        store_file($path, $inode);
    } else {
        mkdir $path;
        store($disk, $inode->{names}{$_}, "$path/$_", $stored) for keys %{ $inode->{names} };
    }
    chmod $inode->{mode}, $path;
}

# ---- From the trace to operations ----

my $initial = disk_of($before);
my $cached = copy_of($initial);
my (@operations, %latest, %in_folder);

sub find {
    my ($path) = @_;
    my $number = 0;
    $path =~ s/^\Q$root\E(?=\/|$)// or return undef;
    for my $name (grep { length && $_ ne '.' } split m{/}, $path) {
        $number = $cached->[$number]{names}{$name} // die "the model has no $path\n";
    }
    return $number;
}

# Each change is an inode, a field of it (or "/" and a name), and the new value.
sub perform {
    my ($disk, $operation) = @_;
    for (@{ $operation->{changes} }) {
        my ($number, $field, $value) = @$_;
        my ($table, $key) = $field =~ m{^/(.*)}s ? ($disk->[$number]{names}, $1) : ($disk->[$number], $field);
        defined $value ? $table->{$key} = $value : delete $table->{$key};
    }
}

sub record {
    my ($needs, @changes) = @_;
    my $operation = { changes => \@changes, needs => { scalar @operations => 1 } };
    for my $earlier (@$needs, map { $latest{"@$_[0, 1]"} // () } @changes) {
        $operation->{needs}{$_} = 1 for keys %{ $operations[$earlier]{needs} };
    }
    for (@changes) {
        $latest{"@$_[0, 1]"} = @operations;
        $operation->{unsynced}{ $_->[0] } = 1;
        push @{ $in_folder{ $_->[0] } }, scalar @operations if $_->[1] =~ m{^/};
    }
    push @operations, $operation;
    perform($cached, $operation);
}

sub create {
    my ($folder, $name, %inode) = @_;
    push @$_, { %inode, names => {} } for $initial, $cached;
    record([], [$folder, "/$name", $#$cached]);
}

sub follow {
    my ($call, $rest) = @_;
    my @paths = map { pack 'H*', s/\\x//gr } $rest =~ /<([\\x0-9a-f]*)>/g;
    my @texts = map { pack 'H*', s/\\x//gr } $rest =~ /"([\\x0-9a-f]*)"/g;
    my ($mode) = map { oct() & 07777 } $rest =~ /, (0\d+)\)/;
    # The locks beside a name mean nothing once their holder is gone.
    return if grep { /[^\/]\.vpatch-lock/ } $paths[0], $call =~ /write/ ? () : @texts;
    my $at = find($paths[0]) // return;
    my $named = @texts ? $cached->[$at]{names}{ $texts[0] } : undef;
    if ($call eq 'openat') {
        create($at, $texts[0], type => 'file', mode => $mode & ~022, bytes => '') if !defined $named;
    } elsif ($call eq 'mkdirat') {
        create($at, $texts[0], type => 'folder', mode => $mode & ~022);
    } elsif ($call eq 'symlinkat') {
        create($at, $texts[1], type => 'symlink', mode => 0777, bytes => $texts[0]);
    } elsif ($call eq 'write') {
        record([], [$at, 'bytes', $cached->[$at]{bytes} . $texts[0]]);
    } elsif ($call eq 'fchmod') {
        record([], [$at, 'mode', $mode]) if $mode != $cached->[$at]{mode};
    } elsif ($call eq 'unlinkat') {
        record($in_folder{$named} // [], [$at, "/$texts[0]", undef]);
    } elsif ($call eq 'linkat') {
        record([], [find($paths[1]), "/$texts[1]", $named]);
    } elsif ($call =~ /^rename/) {
        my $to = find($paths[1]);
        my $other = $rest =~ /EXCHANGE/ ? $cached->[$to]{names}{ $texts[1] } : undef;
        record([], [$at, "/$texts[0]", $other], [$to, "/$texts[1]", $named]);
    } else {
        delete $_->{unsynced}{$at} for @operations;
    }
}

sub pending {
    my %safe = map { %{ $_->{needs} } } grep { !%{ $_->{unsynced} } } @operations;
    return grep { !$safe{$_} } 0 .. $#operations;
}

# ---- Outcomes ----

my $final = disk_of($root);
my $wanted = describe($final);
my $listed = qr{vpatch-|/local|^/journal};
my %whole = map { describe($_, $listed) => 1 } $initial, $final;
my (%seen, $moment, $has_recovery);
my $tried = 0;

sub refute {
    my ($what, $disk) = @_;
    warn "a power cut $moment $what. The disk held:\n", describe($disk) =~ s/ \w{40,}$/ .../mgr;
    exit 1;
}

sub try_without {
    my ($has_ended, @lost) = @_;
    my %is_lost = map { $_ => 1 } @lost;
    my $disk = copy_of($initial);
    perform($disk, $operations[$_]) for grep { !$is_lost{$_} } 0 .. $#operations;
    my $all = describe($disk);
    refute('undoes a finished update', $disk)
      if $has_ended && describe($disk, qr{vpatch-(?!journal|placed)|^/journal}) ne $wanted;
    refute('leaves a mix that is not marked', $disk)
      if !$whole{ describe($disk, $listed) } && $all !~ m{^/live/\.vpatch-(journal|placed) }m;
    return if $has_recovery || $seen{$all}++ || $tried++ % ($ENV{FAULT_STRIDE} // 1);
    # The top keeps its inode, by which a journal outside knows it.
    remove_tree(grep { !m{/(\.\.?|live)$} } glob "$root/{.*,*}");
    remove_tree("$root/live", { keep_root => 1 });
    store($disk, 0, $root, {});
    refute('makes the next run fail', $disk) if system('vpatch', '-q', @arguments) != 0;
    refute('is not made good by the next run', $disk) if describe(disk_of($root)) ne $wanted;
}

sub keep_alone {
    my ($has_ended, $kept, @pending) = @_;
    try_without($has_ended, grep { !$operations[$kept]{needs}{$_} } @pending);
}

sub lose_alone {
    my ($has_ended, $lost, @pending) = @_;
    try_without($has_ended, grep { $operations[$_]{needs}{$lost} } @pending);
}

open my $lines, '<', $trace or die "$trace: $!\n";
my @lines = <$lines>;
# After a kill, the cuts fall only in the run that recovers.
$has_recovery = grep { /^\+\+\+ killed/ } @lines;
my $syncs = 0;
for my $index (0 .. $#lines) {
    $has_recovery = 0 if $lines[$index] =~ /^\+\+\+ killed/;
    my ($call, $rest) = $lines[$index] =~ /^(\w+)\((.*\)) += \d/ or next;
    next if $call eq 'openat' && $rest !~ /O_CREAT/;
    next if $call eq 'fsync' && ++$syncs == ($ENV{WITHOUT_SYNC} // 0);
    $moment = 'at line ' . ($index + 1) . ' of the trace';
    my ($count, @earlier) = (scalar @operations, pending());
    follow($call, $rest);
    my %is_pending = map { $_ => 1 } pending();
    keep_alone(0, $count, keys %is_pending) if @operations > $count;
    lose_alone(0, $_, @earlier) for grep { !$is_pending{$_} } @earlier;
}
die "the model ends unlike the real disk\n" if describe($cached) ne $wanted;
$moment = 'after the end';
try_without(1, pending());
lose_alone(1, $_, pending()) for pending();
print "$tried outcomes of ", scalar @operations, " operations and $syncs syncs\n";
