"""Cross-validation of common models without refitting them through scikit-learn."""
