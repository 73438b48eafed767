* A d0 evaluator: three outcomes, two panel effects, 100 Halton draws and 14 parameters.
set seed 31
set obs 300
generate person = _n
drawnorm effect2 effect3
mdraws, neq(2) draws(100) prefix(draw) burn(15)
foreach column of varlist draw* {
    replace `column' = invnormal(`column')
}
expand 6
sort person
drawnorm x1 x2 x3 x4 x5
generate utility1 = -ln(-ln(runiform()))
generate utility2 = .5*x1 - .4*x2 + .3*x3 + effect2 - ln(-ln(runiform()))
generate utility3 = -.3*x1 + .5*x4 + .4*x5 + effect3 - ln(-ln(runiform()))
generate state = 1
replace state = 2 if utility2 > utility1
replace state = 3 if utility3 > max(utility1, utility2)

program simulated_mlogit
    args todo b lnf
    tempvar index2 index3 odds2 odds3 sequence summed is_last
    tempname lnsd2 lnsd3
    forvalues k = 2/3 {
        mleval `index`k'' = `b', eq(`=`k' - 1')
        mleval `lnsd`k'' = `b', eq(`=`k' + 1') scalar
        quietly generate double `odds`k'' = .
    }
    quietly {
        by person: generate byte `is_last' = _n == _N
        generate double `sequence' = .
        generate double `summed' = 0
        forvalues d = 1/100 {
            replace `odds2' = exp(`index2' + draw1_`d'*exp(`lnsd2'))
            replace `odds3' = exp(`index3' + draw2_`d'*exp(`lnsd3'))
            by person: replace `sequence' = exp(sum(ln( ///
                cond(state == 3, `odds3', cond(state == 2, `odds2', 1))/(1 + `odds2' + `odds3'))))
            replace `summed' = `summed' + `sequence'
        }
        mlsum `lnf' = ln(`summed'/100) if `is_last'
    }
end
ml model d0 simulated_mlogit (second: state = x1-x5) (third: x1-x5) /lnsd2 /lnsd3

timer on 1
ml maximize
timer off 1
