# The frame of frame.py, for the OpenSees program. Node 10*floor + side.
source params.tcl

model basic -ndm 2 -ndf 3
geomTransf Linear 1
foreach side {1 2} {
    set x [expr {6.0 * ($side - 1)}]
    node $side $x 0.0
    fix $side 1 1 [expr {$base eq "fixed"}]
    if {$base eq "spring"} {
        node 10$side $x 0.0
        fix 10$side 1 1 1
        uniaxialMaterial Elastic $side $k_base
        element zeroLength 10$side 10$side $side -mat $side -dir 3
    }
    foreach floor {1 2} {
        node $floor$side $x [expr {3.5 * $floor}] -mass 2e4 1e-3 1e-3
        element elasticBeamColumn $floor$side [expr {$floor * 10 + $side - 10}] $floor$side 0.015 2e11 $I_col 1
    }
}
foreach floor {1 2} {
    element elasticBeamColumn $floor ${floor}1 ${floor}2 0.012 2e11 $I_beam 1
}

rayleigh $a0 0.0 0.001 0.0
timeSeries Path 1 -dt $ground_dt -filePath ground.txt
pattern UniformExcitation 1 1 -accel 1
# With the time series, the accelerations are absolute.
recorder Node -file results.out -precision 10 -timeSeries 1 -time -node 11 21 -dof 1 accel

constraints Plain
numberer RCM
system BandGeneral
algorithm Linear
integrator Newmark 0.5 0.25
analysis Transient
analyze [expr {round(2 * $end_time / $ground_dt)}] [expr {$ground_dt / 2}]
wipe
