"""The accuracy study: its experiments, their results, and the plots of those."""
