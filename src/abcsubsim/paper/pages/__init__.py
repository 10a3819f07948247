"""Tables and figures in the layout of a journal article. The notebooks say what goes into each."""
