"""What each estimator predicts. `Estimator.predictions` names a class in one of these modules."""
