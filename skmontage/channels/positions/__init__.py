"""Where electrodes are: from files or templates, in metres, and in mirror pairs."""
