* A multinomial logit with five outcomes, whose four panel effects take 7^4 nodes for each panel.
set seed 51
set obs 2000
generate person = _n
drawnorm effect2 effect3 effect4 effect5
expand 6
drawnorm x1 x2 x3 x4 x5
generate utility1 = -ln(-ln(runiform()))
forvalues k = 2/5 {
    generate utility`k' = (.15*x1 + .2*x3)*`k' - .3*x2 - .6*x3 + .2*x4 + effect`k' - ln(-ln(runiform()))
}
generate highest = max(utility1, utility2, utility3, utility4, utility5)
generate state = .
forvalues k = 1/5 {
    replace state = `k' if utility`k' == highest
}

timer on 1
xtmlogit state x1-x5, i(person) baseoutcome(1)
timer off 1
