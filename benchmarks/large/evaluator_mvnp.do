* An lf evaluator: a trivariate probit through mvnp(), with 4,000 rows and 500 draws.
set seed 21
set obs 4000
matrix correlations = (1, .25, .5 \ .25, 1, .6 \ .5, .6, 1)
drawnorm error1 error2 error3, corr(correlations)
drawnorm x1 x2 x3
forvalues k = 1/3 {
    generate side`k' = cond(.3 - .3*x1 + .6*x`k' + error`k' > 0, 1, -1)
    generate yes`k' = side`k' == 1
}
mdraws, neq(3) draws(250) prefix(draw) burn(10) antithetics

program trivariate_probit
    args lnf index1 index2 index3 entry21 entry31 entry32
    tempname factor a b c
    tempvar probability
    scalar `a' = `entry21'[1]
    scalar `b' = `entry31'[1]
    scalar `c' = `entry32'[1]
    matrix `factor' = (1, 0, 0 \ `a', sqrt(1 - `a'^2), 0 \ `b', `c', sqrt(1 - `b'^2 - `c'^2))
    if matmissing(`factor') {
        quietly replace `lnf' = .
    }
    else {
        egen double `probability' = mvnp(`index1' `index2' `index3'), ///
            prefix(draw) draws(500) chol(`factor') signs(side1 side2 side3)
        quietly replace `lnf' = ln(`probability')
    }
end
ml model lf trivariate_probit (yes1 = x1-x3) (yes2 = x1-x3) (yes3 = x1-x3) /entry21 /entry31 /entry32

timer on 1
ml maximize
timer off 1
