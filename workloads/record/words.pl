# Three phases with different sizes and lifetimes: count short words, build long lines, index the lines.
srand 1;
my @syllables = qw(ka re mo ti lu san ver dol pi ne);
sub word { join '', map { $syllables[rand @syllables] } 0 .. rand 5 }

my %count;
$count{ word() }++ for 1 .. 12000;
my @common = (sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count)[0 .. 499];
undef %count;

my @lines;
for (1 .. 1500) {
    my $line = '';
    $line .= $common[rand @common] . ' ' for 0 .. rand 120;
    push @lines, $line;
    splice @lines, rand @lines, 1 if rand() < 0.4;
}

my %index;
while (defined(my $line = shift @lines)) {
    push @{ $index{$_} }, scalar @lines for (split ' ', $line)[0 .. 9];
}
print scalar(keys %index), " words indexed\n";
