* A multinomial probit with eight alternatives: 17 coefficients and an unstructured covariance.
set seed 81
set obs 2000
generate shopper = _n
generate income = rnormal()
expand 8
bysort shopper: generate brand = _n
drawnorm quality price display
generate utility = quality - price + display/2 + .08*brand*income + rnormal(0, .8)
bysort shopper (utility): generate bought = _n == _N
cmset shopper brand

timer on 1
cmmprobit bought quality price display, casevars(income)
timer off 1
