"""The classifiers and regressors that judge montages."""
