"""The engine of margins: averages of predictions under counterfactual covariates."""
