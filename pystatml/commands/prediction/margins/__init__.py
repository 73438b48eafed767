"""margins: averages of a prediction over counterfactual data, with delta-method errors."""
