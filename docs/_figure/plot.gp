# Draws the manual's two pictures from the data that main.go prints.
set terminal pngcairo size 1500,520 font "sans,15"
set border 3
set tics nomirror out
set grid ytics lc "#dddddd" lt 1
best = "#0b6e99"
constant = "#c2571a"

# The README's picture.
set output "docs/figure.png"
set multiplot layout 1,2
set title "The steps of BestDominant(100)"
set xlabel "step"
set ylabel "size, in units of 1/L"
set logscale y
set key top left Left reverse
plot [0:101] [0.7:300] $steps with impulses lw 3 lc rgb best title "best schedule", \
     1 lw 3 lc rgb constant title "constant steps"

set title "The guarantee after n steps (lower is better)"
set xlabel "n"
set ylabel "rate"
set logscale xy
set format xy "10^{%T}"
set key top right Right noreverse
plot [1:1e6] [3e-9:1] $rates using 1:3 with lines lw 3 lc rgb constant title "constant steps", \
     $rates using 1:2 with lines lw 3 lc rgb best title "BestDominant(n)"
unset multiplot

# The paper's Figure 1.
set output "docs/sums.png"
set multiplot layout 1,2
unset logscale
set logscale x 2
set xrange [2**4:2**18]
set xtics 2**4, 4 format "2^{%L}"
set format y "%.2f"
set ytics 0.01
set ylabel "Sum / (n+1)^ϱ"
set key bottom right
set style line 1 lw 2 lc rgb best
set style line 2 lw 2 lc rgb constant
set style line 3 lw 2 lc rgb constant dt 2

set title "BestPrimitive(n)"
plot [][0.97:1.001] $sums using 1:2 with lines ls 1 notitle, \
     1 ls 2 title "1", nu ls 3 title sprintf("ν = %.4f", nu)

set title "BestDominant(n)"
plot [][1.12:1.19] $sums using 1:3 with lines ls 1 notitle, \
     omega/2 ls 2 title sprintf("ω/2 = %.4f", omega/2), omega*nu/2 ls 3 title sprintf("ων/2 = %.4f", omega*nu/2)
unset multiplot
