"""Step 7, render: a result as plain data, as one offline HTML page, or as text."""
