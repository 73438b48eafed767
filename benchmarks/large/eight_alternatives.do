* A multinomial probit with eight alternatives: 17 coefficients and an unstructured covariance.
set seed 4
set obs 2000
generate shopper = _n
drawnorm income
expand 8
bysort shopper: generate brand = _n
drawnorm quality price display taste
generate utility = quality - price + display/2 + .08*brand*income + .8*taste
bysort shopper (utility): generate bought = _n == _N
cmset shopper brand

timer on 1
cmmprobit bought quality price display, casevars(income)
timer off 1
