"""Step 6, summarise: the headline scores, their intervals, and the decisions behind them."""
